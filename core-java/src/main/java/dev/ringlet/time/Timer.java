package dev.ringlet.time;

/** An entry of a {@link TimingWheel}, which links it in place. It is in one wheel at most. */
public abstract class Timer {
    static final int UNLINKED = -1;

    long deadlineNanos;
    int slot = UNLINKED;
    Timer previous = this;
    Timer next = this;

    protected Timer() {}

    /** The time on the wheel's clock at which it was last set to fire. */
    public final long deadlineNanos() {
        return deadlineNanos;
    }
}
