package dev.ringlet.sim;

import dev.ringlet.io.AllocationFaults;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.IoBuffer;
import java.util.function.Supplier;

/**
 * Has the pool refuse single allocations of the runtime, and makes the users' own buffers. It never refuses two in a row,
 * since the wait that follows may end on a background thread, which no seed governs.
 */
public final class Memory implements AutoCloseable {
    private final World world;
    private AllocationFaults faults;
    private int mostSpared;

    Memory(World world) {
        this.world = world;
    }

    static boolean isRefusal(Throwable failure) {
        return BufferLimitException.in(failure) != null;
    }

    /** Refuses one of the next allocations, unless such a refusal is still to come. */
    void refuseOneSoon() {
        refuseOneAfter(2);
    }

    /** As {@link #refuseOneSoon}, after up to this many allocations. */
    public void refuseOneAfter(int most) {
        if (!isArmed()) {
            mostSpared = most;
            faults = AllocationFaults.refuse(world.between(0, most), 1);
        }
    }

    public IoBuffer allocate(int capacity) {
        return sparing(() -> IoBuffer.allocate(capacity));
    }

    public IoBuffer copyOf(byte[] bytes) {
        return sparing(() -> IoBuffer.copyOf(bytes));
    }

    /** Puts the next refusal off until the action has returned. */
    public <T> T sparing(Supplier<T> action) {
        if (!isArmed()) {
            return action.get();
        }
        close();
        try {
            return action.get();
        } finally {
            refuseOneAfter(mostSpared);
        }
    }

    private boolean isArmed() {
        return faults != null && !faults.hasRefused();
    }

    @Override
    public void close() {
        if (faults != null) {
            faults.close();
            faults = null;
        }
    }
}
