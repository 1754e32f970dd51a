package dev.ringlet.io;

import dev.ringlet.io.internal.Settings;
import dev.ringlet.io.memory.Chunk;
import dev.ringlet.io.memory.Pool;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The process-wide pool behind {@link IoBuffer}. Any thread may call it.
 *
 * <p>A buffer takes the next power of two from 256 bytes up, or whole mebibytes if it is larger than one. The limit on
 * reserved memory is 1 GiB, or the system property {@code ringlet.bufferMemory}, such as {@code 256m}. A buffer that is
 * dropped unclosed is taken back after a garbage collection, with a warning.
 *
 * <p>Memory that has been idle for about a second goes back to the system, but for a few mebibytes. On Linux with native
 * access it goes page by page, so scattered buffers hold no more than their own pages. Elsewhere it goes in
 * slabs of 1 MiB that are wholly free.
 */
public final class BufferPool {
    private static final String LIMIT_PROPERTY = "ringlet.bufferMemory";
    private static final long DEFAULT_LIMIT_BYTES = 1L << 30;

    private static final Pool POOL = new Pool(DEFAULT_LIMIT_BYTES);
    private static final LongAdder REFUSALS = new LongAdder();
    // The property is read on first use, so that a bad value is a plain error, not a failed class initialiser.
    private static volatile boolean configured;

    /** For tests of what happens at the limit: it is asked before each allocation whether to refuse it. */
    static volatile @Nullable BooleanSupplier refusesAllocation;

    private BufferPool() {}

    /** Returns the limit on {@link #reservedBytes()}. */
    public static long limitBytes() {
        configure();
        return POOL.limitBytes();
    }

    /**
     * Sets the limit on {@link #reservedBytes()}. Buffers that exist stay valid.
     *
     * @param limitBytes at least 1 MiB
     */
    public static synchronized void setLimitBytes(long limitBytes) {
        if (limitBytes < Pool.SLAB_BYTES) {
            throw new IllegalArgumentException("the buffer memory limit (" + LIMIT_PROPERTY
                    + ") must be at least 1 MiB, but is " + limitBytes + " bytes");
        }
        POOL.setLimitBytes(limitBytes);
        configured = true;
    }

    /** Returns the memory that the pool holds, in use or not. */
    public static long reservedBytes() {
        return POOL.reservedBytes();
    }

    /** Returns the memory of the buffers that are not yet freed. */
    public static long bytesInUse() {
        return POOL.bytesInUse();
    }

    /** Returns how far {@link #bytesInUse()} is below the limit, or 0. It takes no lock, so it suits admission checks. */
    public static long headroomBytes() {
        return Math.max(0, limitBytes() - bytesInUse());
    }

    /** Returns the number of buffers that are not yet freed. A test can check it for leaks. */
    public static long buffersInUse() {
        return POOL.buffersInUse();
    }

    /** Returns how many allocations have failed with {@link BufferLimitException}. */
    public static long refusals() {
        return REFUSALS.sum();
    }

    static Chunk take(IoBuffer owner, int capacity, @Nullable Runnable onFree) {
        configure();
        boolean isRefused = refusesAllocation instanceof BooleanSupplier fault && fault.getAsBoolean();
        Chunk chunk = isRefused ? null : POOL.take(owner, capacity, onFree);
        if (chunk != null) {
            return chunk;
        }
        REFUSALS.increment();
        throw new BufferLimitException("cannot allocate " + capacity + " bytes: " + buffersInUse() + " buffers hold "
                + bytesInUse() + " bytes, and the limit is " + limitBytes() + "; close buffers or raise -D"
                + LIMIT_PROPERTY);
    }

    static Chunk takeRegardless(IoBuffer owner, int capacity) {
        return POOL.takeRegardless(owner, capacity);
    }

    private static void configure() {
        if (!configured) {
            synchronized (BufferPool.class) {
                String text = Settings.property(LIMIT_PROPERTY);
                if (!configured && text != null) {
                    setLimitBytes(Settings.parseBytes(LIMIT_PROPERTY, text));
                }
                configured = true;
            }
        }
    }
}
