package dev.ringlet.loop.op;

import dev.ringlet.loop.Loop;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The operations that have started on one resource and not ended, linked in place. For the loop's thread. As a
 * superclass it costs no cache miss of its own.
 */
abstract sealed class PendingOperations permits DescriptorUsers {
    /** How many of them the driver holds. */
    int inDriver;

    /** Whether those that a move has parked are being resumed, which may run completions. */
    boolean isResuming;

    private @Nullable IoOperation<?> newest;
    // Those that count as their loop's operations in flight.
    private int awaited;

    void addPending(IoOperation<?> operation, Loop loop) {
        operation.older = newest;
        if (newest != null) {
            newest.newer = operation;
        }
        newest = operation;
        if (!operation.background) {
            awaited++;
            loop.counters.operations++;
        }
    }

    void removePending(IoOperation<?> operation, Loop loop) {
        IoOperation<?> older = operation.older;
        IoOperation<?> newer = operation.newer;
        if (newer == null) {
            newest = older;
        } else {
            newer.older = older;
            operation.newer = null;
        }
        if (older != null) {
            older.newer = newer;
            operation.older = null;
        }
        if (!operation.background && awaited > 0) {
            awaited--;
            loop.counters.operations--;
        }
    }

    boolean nothingPending() {
        return newest == null;
    }

    /** Adds these operations to a loop's count, or with a sign of -1 takes them off it. */
    void moveCount(Loop loop, int sign) {
        loop.counters.operations += sign * awaited;
    }

    void interruptAll() {
        oldestFirst().forEach(IoOperation::interrupt);
    }

    void resumeParked() {
        isResuming = true;
        try {
            oldestFirst().forEach(IoOperation::resumeIfParked);
        } finally {
            isResuming = false;
        }
    }

    /** For a resource that is between two loops, and so in neither's count. */
    void failAll() {
        awaited = 0;
        interruptAll();
    }

    // A copy, since each call may end this operation or start another.
    private List<IoOperation<?>> oldestFirst() {
        List<IoOperation<?>> all = new ArrayList<>();
        for (IoOperation<?> operation = newest; operation != null; operation = operation.older) {
            all.add(operation);
        }
        return all.reversed();
    }
}
