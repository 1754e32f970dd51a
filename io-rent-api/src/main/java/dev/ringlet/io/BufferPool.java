package dev.ringlet.io;

import dev.ringlet.io.internal.Settings;
import dev.ringlet.io.memory.Chunk;
import dev.ringlet.io.memory.DefaultLimit;
import dev.ringlet.io.memory.Pool;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The process-wide pool behind {@link IoBuffer}. Any thread may call it.
 *
 * <p>A buffer takes the next power of two from 256 bytes up, or whole mebibytes if it is larger than one. The limit on
 * reserved memory is the system property {@code ringlet.bufferMemory}, such as {@code 256m}. By default it is half of what the
 * heap leaves of the process's memory, and 1 GiB at most. A buffer that is dropped unclosed is taken back after a garbage
 * collection, with a warning. With {@code -Dringlet.traceBuffers=true}, that shows where it was allocated.
 *
 * <p>Memory that has been idle for about a second goes back to the system, but for a few mebibytes. On Linux with native
 * access it goes page by page, so scattered buffers hold no more than their own pages. Elsewhere it goes in
 * slabs of 1 MiB that are wholly free.
 */
public final class BufferPool {
    private static final String LIMIT_PROPERTY = "ringlet.bufferMemory";

    private static final Pool POOL = new Pool(Pool.SLAB_BYTES);
    private static final MemoryQueue WAITING = new MemoryQueue(POOL);
    private static final LongAdder REFUSALS = new LongAdder();
    // The property is read on first use, so that a bad value is a plain error, not a failed class initialiser.
    private static volatile boolean configured;
    private static boolean traces;

    /** Each counts buffers that the runtime has put on offer to the kernel, and that no user has. */
    static final Set<IntSupplier> STOCKS = ConcurrentHashMap.newKeySet();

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
    public static void setLimitBytes(long limitBytes) {
        configure(limitBytes);
        WAITING.serve();
    }

    private static synchronized void configure(long limitBytes) {
        if (limitBytes < Pool.SLAB_BYTES) {
            throw new IllegalArgumentException("the buffer memory limit (" + LIMIT_PROPERTY
                    + ") must be at least 1 MiB, but is " + limitBytes + " bytes");
        }
        Settings.apply("ringlet.traceBuffers", text -> traces = Settings.parseBoolean("traceBuffers", text));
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

    /** Returns how far {@link #bytesInUse()} is below the limit, or 0. It is cheap, so it suits admission checks. */
    public static long headroomBytes() {
        POOL.reclaimDropped();
        return Math.max(0, limitBytes() - bytesInUse());
    }

    /**
     * Returns the number of buffers that are not yet freed, apart from the empty ones that a loop keeps ready for {@code
     * receive}. A test can check it for leaks.
     */
    public static long buffersInUse() {
        return Math.max(
                POOL.buffersInUse()
                        - STOCKS.stream().mapToInt(IntSupplier::getAsInt).sum(),
                0);
    }

    /**
     * As {@link IoBuffer#allocate}, but while the pool is full it waits. Those who wait are served in order, except that
     * a request which fits does not wait for a larger one. One that has waited completes on the loop that called, or else
     * on a background thread. After a cancel the buffer is closed.
     *
     * @throws BufferLimitException if the capacity is above the limit itself
     */
    public static Operation<IoBuffer> submitAllocate(int capacity, Completion<IoBuffer> completion) {
        Objects.requireNonNull(completion, "completion");
        IoBuffer buffer;
        try {
            buffer = IoBuffer.allocate(capacity);
        } catch (BufferLimitException poolIsFull) {
            if (poolIsFull.neededBytes() > limitBytes()) {
                throw poolIsFull;
            }
            return WAITING.awaitBuffer(capacity, completion);
        }
        Completion.deliver(completion, buffer, null);
        return new Operation<>() {
            @Override
            public void cancel() {}

            @Override
            public void giveBack(IoBuffer unwanted) {
                unwanted.close();
            }
        };
    }

    /** The future form of {@link #submitAllocate}. */
    public static IoFuture<IoBuffer> allocateAsync(int capacity) {
        return IoFuture.start(done -> submitAllocate(capacity, done));
    }

    /**
     * For a caller that was refused and will try again by itself: waits, in the queue of {@link #submitAllocate}, until
     * {@link #headroomBytes()} is at least {@code byteCount}. It reserves nothing. If that much is free already, it completes
     * after 10 ms, so that a caller who keeps being refused does not spin.
     */
    public static Operation<@Nullable Void> submitAwaitRoom(long byteCount, Completion<@Nullable Void> completion) {
        return WAITING.awaitRoom(
                Math.clamp(byteCount, 1, limitBytes()), Objects.requireNonNull(completion, "completion"));
    }

    /** The future form of {@link #submitAwaitRoom}. */
    public static IoFuture<@Nullable Void> awaitRoomAsync(long byteCount) {
        return IoFuture.<@Nullable Void>start(done -> submitAwaitRoom(byteCount, done));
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
            return chunk.describe(capacity, traces ? new Throwable("the buffer was allocated here") : null);
        }
        REFUSALS.increment();
        throw new BufferLimitException(
                "cannot allocate " + capacity + " bytes: " + buffersInUse() + " buffers hold "
                        + bytesInUse() + " bytes, and the limit is " + limitBytes() + "; close buffers or raise -D"
                        + LIMIT_PROPERTY,
                Pool.sizeFor(capacity));
    }

    static Chunk takeRegardless(IoBuffer owner, int capacity) {
        return POOL.takeRegardless(owner, capacity);
    }

    private static void configure() {
        if (!configured) {
            synchronized (BufferPool.class) {
                String text = Settings.property(LIMIT_PROPERTY);
                if (!configured) {
                    configure(text == null ? DefaultLimit.bytes() : Settings.parseBytes(LIMIT_PROPERTY, text));
                }
            }
        }
    }
}
