package dev.ringlet.tls;

import java.nio.ByteBuffer;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/** Buffers outside the pool that each hold encrypted records for a moment. All threads share a few. Thread-safe. */
final class Scratch {
    /** The JDK's engine wants room for a whole packet, which it puts at 33 KiB once a peer has sent an oversized one. */
    static final int BYTES = 40 * 1024;

    // Slots lie a cache line apart.
    private static final int STRIDE = 16;
    // A pinned loop sees one processor, but the common pool was sized before any loop was pinned.
    private static final int COUNT =
            2 * Math.max(Runtime.getRuntime().availableProcessors(), ForkJoinPool.getCommonPoolParallelism() + 1);

    static final Scratch HEAP = new Scratch(ByteBuffer::allocate);
    /** For Conscrypt, which copies a heap buffer through 16 KiB that it then keeps with the connection. */
    static final Scratch DIRECT = new Scratch(ByteBuffer::allocateDirect);

    private final AtomicReferenceArray<@Nullable ByteBuffer> slots = new AtomicReferenceArray<>(COUNT * STRIDE);
    private final IntFunction<ByteBuffer> allocator;

    private Scratch(IntFunction<ByteBuffer> allocator) {
        this.allocator = allocator;
    }

    ByteBuffer take() {
        for (int attempt = 0; attempt < 2; attempt++) {
            if (slots.getAndSet(slot(attempt), null) instanceof ByteBuffer spare) {
                return spare.clear();
            }
        }
        return allocator.apply(BYTES);
    }

    void giveBack(ByteBuffer buffer) {
        if (!slots.compareAndSet(slot(0), null, buffer)) {
            slots.setRelease(slot(1), buffer);
        }
    }

    private static int slot(int attempt) {
        return (int) ((Thread.currentThread().threadId() + attempt) % COUNT) * STRIDE;
    }
}
