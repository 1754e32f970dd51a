package dev.ringlet.tls;

import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import java.util.function.IntFunction;

/**
 * How much of the buffer pool one connection may take at a time. While the pool is short that is a small part of what is
 * free, since a stalled peer can keep it for long, and the reads that would end the stall need memory too.
 */
final class PoolShare {
    /** A buffer of this size needs no look at the pool's counters, which all threads write. */
    static final int SMALL_BYTES = 2048;

    /** It is the smallest buffer that is worth a record. */
    static final int LEAST_BYTES = 512;

    private static final int SHARES = 256;
    // From here on, a share is less than a full batch of records.
    private static final long SHORT_BYTES = SHARES * 128L * 1024;

    private PoolShare() {}

    static boolean isShort() {
        return BufferPool.headroomBytes() < Math.min(BufferPool.limitBytes() / 2, SHORT_BYTES);
    }

    /** Cuts a wanted size down to the share. The result is 0 if even the least would take most of what is free. */
    static int of(int wantedBytes) {
        if (wantedBytes <= SMALL_BYTES || !isShort()) {
            return wantedBytes;
        }
        long free = BufferPool.headroomBytes();
        long share = Long.highestOneBit(Math.max(free / SHARES, Math.min(free / 2, SMALL_BYTES)));
        return share < LEAST_BYTES ? 0 : (int) Math.min(share, wantedBytes);
    }

    /**
     * Allocates this size, or the largest smaller one that the pool has.
     *
     * @throws BufferLimitException if it refuses the least too
     */
    static <T> T allocateUpTo(int byteCount, IntFunction<T> allocate) {
        for (int size = byteCount; ; size = Integer.highestOneBit(size - 1)) {
            try {
                return allocate.apply(size);
            } catch (BufferLimitException refused) {
                if (size <= LEAST_BYTES) {
                    throw refused;
                }
            }
        }
    }

    /** A buffer to read into. A read may take the last of the pool. */
    static IoBuffer allocateForRead(int wantedBytes) {
        int share = of(wantedBytes);
        return allocateUpTo(share == 0 ? LEAST_BYTES : share, IoBuffer::allocate);
    }
}
