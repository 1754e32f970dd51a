package dev.ringlet.http.internal;

import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Takes pooled buffers so that connections can neither fill the pool nor wait for each other. The less is free, the
 * smaller a buffer is, and what waits to be sent leaves more free than the send itself needs. Any thread may use it.
 */
public final class Buffers {
    /** What must be free for a send. TLS takes a buffer of its own for the same bytes. */
    public static final int FREE_TO_SEND = 8 * 1024;

    /** What must be free for a receive, with TLS's buffers. */
    public static final int FREE_TO_RECEIVE = 64 * 1024;

    /** What must be free to read a body from its source. Sending it may take a receive first, for HTTP/2's window. */
    public static final int FREE_TO_READ_SOURCE = 2 * FREE_TO_RECEIVE;

    static final int SMALLEST = 1024;

    // So several hundred peers may stall before even a pool of a few mebibytes holds new clients back.
    private static final int SHARES = 256;

    private Buffers() {}

    /** Returns how many of the wanted bytes one buffer may have now, which is 0 unless {@code freeBytes} are free. */
    public static int share(int wantedBytes, int freeBytes) {
        // This bound is cheaper than the exact headroom, which reads the counts of all loops.
        long free = BufferPool.limitBytes() - BufferPool.reservedBytes();
        if (free < Math.max(2L * SHARES * wantedBytes, freeBytes)) {
            free = BufferPool.headroomBytes();
        }
        return free < freeBytes
                ? 0
                : (int) Math.min(wantedBytes, Math.max(Long.highestOneBit(free / SHARES), SMALLEST));
    }

    /** Returns a buffer of that {@link #share}, or null if that is less than {@code leastBytes}. */
    public static @Nullable IoBuffer tryAllocate(int leastBytes, int wantedBytes, int freeBytes) {
        int capacity = share(wantedBytes, freeBytes);
        try {
            return capacity == 0 || capacity < leastBytes ? null : IoBuffer.allocate(capacity);
        } catch (BufferLimitException _) {
            return null;
        }
    }
}
