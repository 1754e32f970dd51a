package dev.ringlet.loop;

import dev.ringlet.time.Timer;
import dev.ringlet.time.TimingWheel;

/** A timer that runs as a task of its loop. Any thread may start and cancel it. */
public abstract class LoopTimer extends Timer {
    private static final long LONG_DELAY_NANOS = 1_000_000_000;

    protected final Loop loop;
    // Not volatile: another thread that sets it also posts a task.
    private boolean cancelled;

    protected LoopTimer(Loop loop) {
        this.loop = loop;
    }

    /** Starts a timer that runs {@code action}, or {@code onAbort} if the loop closes first. */
    public static LoopTimer after(Loop loop, long delayNanos, Runnable action, Runnable onAbort) {
        LoopTimer timer = new LoopTimer(loop) {
            @Override
            protected void fire() {
                action.run();
            }

            @Override
            protected void abort() {
                onAbort.run();
            }
        };
        timer.start(delayNanos);
        return timer;
    }

    /** Its time has come. Runs on the loop. */
    protected abstract void fire();

    /** The loop closed first. Runs on the loop, or on the starting thread if the loop has terminated. */
    protected abstract void abort();

    /** Starts a timer that is not running. On the loop, a long delay may count from the end of the turn. */
    public final void start(long delayNanos) {
        if (delayNanos >= LONG_DELAY_NANOS && loop.isAtHome()) {
            loop.wheel.addUntimed(this, delayNanos);
        } else {
            startAt(TimingWheel.after(loop.nowNanos(), delayNanos));
        }
    }

    /** Starts a timer that is due already: it goes in order with other tasks, and waits for no tick. */
    public final void startNow() {
        announce(loop.nowNanos());
        if (!loop.post(this::expired)) {
            aborted();
        }
    }

    /** Starts a timer that is not running, for a time on the loop's clock. */
    public final void startAt(long deadlineNanos) {
        announce(deadlineNanos);
        Loop live = loop.live();
        if (!live.inLoop()) {
            if (!loop.post(() -> startAt(deadlineNanos))) {
                aborted();
            }
        } else if (live.isClosing()) {
            aborted();
        } else if (!cancelled) {
            live.wheel.add(this, deadlineNanos);
        }
    }

    /** Stops the timer for good. From another thread, it may be firing just now. */
    public final void cancelTimer() {
        cancelled = true;
        Loop live = loop.live();
        if (live.inLoop()) {
            live.wheel.remove(this);
        } else {
            loop.post(this::cancelTimer);
        }
    }

    final void expired() {
        if (!cancelled) {
            fire();
        }
    }

    final void aborted() {
        if (!cancelled) {
            abort();
        }
    }
}
