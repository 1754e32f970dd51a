package dev.ringlet.threads;

/** What has become of the calls of one queue, or of a whole pool. The pool's lock guards it. */
public final class CallCounts {
    public int running;
    public int waiting;
    public long completed;
    public long refused;

    /** How long the calls that have started waited for a thread, in all. */
    public long waitedNanos;

    long unfinished() {
        return (long) running + waiting;
    }

    void started(long afterNanos) {
        waiting--;
        running++;
        waitedNanos += afterNanos;
    }

    void ended() {
        running--;
        completed++;
    }
}
