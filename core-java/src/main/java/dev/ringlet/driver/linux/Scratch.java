package dev.ringlet.driver.linux;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.atomic.AtomicIntegerArray;
import org.jspecify.annotations.Nullable;

/**
 * Native memory for the arguments of a system call, which one thread borrows for a moment. It is not cleared. Memory of each
 * thread's own would not suit virtual threads, and an arena for each call adds a tenth to a cached read of 4 KiB.
 */
final class Scratch implements AutoCloseable {
    private static final int SLOTS = 64;
    private static final int SLOT_BYTES = 1024;
    // So that the flags of two slots never share a cache line.
    private static final int STRIDE = 16;
    private static final MemorySegment BLOCK = Arena.global().allocate(SLOTS * SLOT_BYTES, SLOT_BYTES);
    private static final AtomicIntegerArray TAKEN = new AtomicIntegerArray(SLOTS * STRIDE);

    final MemorySegment memory;
    private final int slot;
    private final @Nullable Arena own;

    Scratch(long byteCount) {
        slot = (int) Thread.currentThread().threadId() & (SLOTS - 1);
        MemorySegment shared = BLOCK.asSlice((long) slot * SLOT_BYTES, SLOT_BYTES);
        own = byteCount <= SLOT_BYTES && TAKEN.compareAndSet(slot * STRIDE, 0, 1) ? null : Arena.ofConfined();
        memory = own == null ? shared : own.allocate(byteCount, Long.BYTES);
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
