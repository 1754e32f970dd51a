package dev.ringlet;

import dev.ringlet.io.BufferPool;
import dev.ringlet.loop.Counters;
import dev.ringlet.loop.Loop;

/** The one kind of {@link LoopSnapshot}. */
record SnapshotValues(
        long tasksRun,
        long tasksTaken,
        int queuedTasks,
        long turns,
        long boundedTurns,
        int operationsInFlight,
        long syscalls,
        int pendingTimers,
        long timersRun,
        long timerLateNanos,
        long receiveBufferBytes,
        long processBufferBytes,
        long bytesRead,
        long bytesWritten,
        long connectionsAccepted,
        long connectionsOpened,
        int openConnections,
        long upNanos,
        long busyNanos)
        implements LoopSnapshot {
    static SnapshotValues of(Loop loop, long startNanos) {
        Counters counters = loop.counters;
        long waitingSince = loop.waitingSinceNanos();
        long waited = counters.nanosInDriver;
        long now = loop.nowNanos();
        long up = now - startNanos;
        long awake = up - waited - (waitingSince < 0 ? 0 : now - waitingSince);
        // The call that waits also does the kernel's share of the work, which only the thread's CPU time shows.
        long cpu = loop.cpuNanos();
        return new SnapshotValues(
                counters.tasksRun,
                counters.tasksTaken,
                Math.max(loop.queuedTasks(), 0),
                counters.turns,
                counters.boundedTurns,
                counters.operations,
                loop.driver().syscalls(),
                loop.pendingTimers(),
                counters.timersRun,
                counters.timerLateNanos,
                loop.receivePool().bytesInUse(),
                BufferPool.bytesInUse(),
                counters.bytesRead + counters.bytesReadOffLoop.sum(),
                counters.bytesWritten + counters.bytesWrittenOffLoop.sum(),
                counters.connectionsAccepted,
                counters.connectionsOpened,
                counters.openConnections,
                up,
                Math.clamp(Math.max(awake, cpu), 0, up));
    }
}
