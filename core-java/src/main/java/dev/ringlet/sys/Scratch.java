package dev.ringlet.sys;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.atomic.AtomicIntegerArray;
import org.jspecify.annotations.Nullable;

/**
 * Native memory for the arguments of a system call, which one thread borrows for a moment. It is not cleared. Memory of each
 * thread's own would not suit virtual threads, and an arena for each call adds a tenth to a cached read of 4 KiB.
 */
public final class Scratch implements AutoCloseable {
    private static final int NONE = -1;
    private static final int SLOTS = 128;
    private static final int SLOT_BYTES = 1024;
    // So that the flags of two slots never share a cache line.
    private static final int STRIDE = 16;
    private static final MemorySegment BLOCK = Arena.global().allocate(SLOTS * SLOT_BYTES, SLOT_BYTES);
    private static final AtomicIntegerArray TAKEN = new AtomicIntegerArray(SLOTS * STRIDE);

    public final MemorySegment memory;
    private final int slot;
    private final @Nullable Arena own;

    public Scratch(long byteCount) {
        slot = byteCount <= SLOT_BYTES ? takeSlot() : NONE;
        own = slot == NONE ? Arena.ofConfined() : null;
        memory =
                own == null ? BLOCK.asSlice((long) slot * SLOT_BYTES, SLOT_BYTES) : own.allocate(byteCount, Long.BYTES);
    }

    // A thread has two to try, since it may hold one for the arguments while the call takes one for errno.
    private static int takeSlot() {
        int first = (int) (2 * Thread.currentThread().threadId()) & (SLOTS - 1);
        for (int slot = first; slot <= first + 1; slot++) {
            if (TAKEN.get(slot * STRIDE) == 0 && TAKEN.compareAndSet(slot * STRIDE, 0, 1)) {
                return slot;
            }
        }
        return NONE;
    }

    @Override
    public void close() {
        if (own == null) {
            TAKEN.setRelease(slot * STRIDE, 0);
        } else {
            own.close();
        }
    }
}
