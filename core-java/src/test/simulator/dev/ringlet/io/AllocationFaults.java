package dev.ringlet.io;

import java.util.concurrent.atomic.AtomicInteger;

/** Makes the pool refuse some of the process's next allocations, until it is closed. */
public final class AllocationFaults implements AutoCloseable {
    private final AtomicInteger seen = new AtomicInteger();
    private final int first;

    private AllocationFaults(int first) {
        this.first = first;
    }

    /** Refuses {@code count} in a row, from the one with the index {@code first}. */
    public static AllocationFaults refuse(int first, int count) {
        AllocationFaults faults = new AllocationFaults(first);
        BufferPool.refusesAllocation = () -> {
            int index = faults.seen.getAndIncrement();
            return index >= first && index < first + count;
        };
        return faults;
    }

    public boolean hasRefused() {
        return seen.get() > first;
    }

    @Override
    public void close() {
        BufferPool.refusesAllocation = null;
    }
}
