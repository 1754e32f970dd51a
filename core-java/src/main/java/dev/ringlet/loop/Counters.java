package dev.ringlet.loop;

import java.util.concurrent.atomic.LongAdder;

/** What a loop has done. The loop writes these without fences, so other threads may read slightly old values. */
public final class Counters {
    public long tasksRun;
    public long turns;
    public long boundedTurns;
    public long completions;
    public long timersFired;
    public long timersRun;
    public long timerLateNanos;
    public long tasksTaken;
    public long nanosInDriver;
    public long bytesRead;
    public long bytesWritten;
    public long connectionsAccepted;
    public long connectionsOpened;
    public int openConnections;
    /** Operations that a caller waits for. */
    public int operations;

    /** What other threads have moved through this loop's sockets themselves. Any thread. */
    public final LongAdder bytesReadOffLoop = new LongAdder();

    public final LongAdder bytesWrittenOffLoop = new LongAdder();

    Counters() {}

    /** A number that stands still while one task holds the loop, and while the loop waits. */
    public long progress() {
        return tasksRun + turns;
    }
}
