package dev.ringlet;

import dev.ringlet.threads.CallCounts;

/** The state of a runtime's blocking pool, or of one {@link BlockingExecutor}, at one moment. Immutable. */
public final class BlockingPoolSnapshot {
    private final int running;
    private final int waiting;
    private final long completed;
    private final long refused;
    private final long waitedNanos;

    BlockingPoolSnapshot(CallCounts counts) {
        running = counts.running;
        waiting = counts.waiting;
        completed = counts.completed;
        refused = counts.refused;
        waitedNanos = counts.waitedNanos;
    }

    /** Returns the number of calls that are running, each of which keeps a thread busy. */
    public int running() {
        return running;
    }

    /** Returns the number of calls that wait for a thread. */
    public int waiting() {
        return waiting;
    }

    /** Returns the number of calls that have ended. */
    public long completed() {
        return completed;
    }

    /** Returns the number of calls that were refused, because the pool was full or closed. */
    public long refused() {
        return refused;
    }

    /** Returns how long the running and the completed calls waited for a thread, in all. */
    public long waitedNanos() {
        return waitedNanos;
    }

    @Override
    public String toString() {
        return "BlockingPoolSnapshot[" + running + " running, " + waiting + " waiting]";
    }
}
