package dev.ringlet.io;

import dev.ringlet.io.internal.Settings;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The process-wide pool behind {@link IoBuffer}. Any thread may call it.
 *
 * <p>Memory is reserved in slabs of 1 MiB. A buffer takes the next power of two from 256 bytes up, or whole slabs if it
 * is larger than one. The limit on reserved memory is 1 GiB, or the system property {@code ringlet.bufferMemory}, such
 * as {@code 256m}. A buffer that is dropped unclosed is taken back after a garbage collection, with a warning.
 */
public final class BufferPool {
    private static final String LIMIT_PROPERTY = "ringlet.bufferMemory";
    private static final long DEFAULT_LIMIT_BYTES = 1L << 30;
    private static final int MIN_CHUNK_BYTES = 256;
    private static final int MAX_SHARDS = 16;

    private static final SlabStore STORE = new SlabStore(DEFAULT_LIMIT_BYTES);
    private static final List<PoolShard> SHARDS = Stream.generate(() -> new PoolShard(STORE))
            .limit(Math.min(Runtime.getRuntime().availableProcessors(), MAX_SHARDS))
            .toList();
    private static final AtomicBoolean WARNED = new AtomicBoolean();
    // The property is read on first use, so that a bad value is a plain error, not a failed class initialiser.
    private static volatile boolean configured;

    private BufferPool() {}

    /** Returns the limit on {@link #reservedBytes()}. */
    public static long limitBytes() {
        configure();
        return STORE.limitBytes();
    }

    /**
     * Sets the limit on {@link #reservedBytes()}. Buffers that exist stay valid.
     *
     * @param limitBytes at least 1 MiB
     */
    public static synchronized void setLimitBytes(long limitBytes) {
        if (limitBytes < SlabStore.SLAB_BYTES) {
            throw new IllegalArgumentException("the buffer memory limit (" + LIMIT_PROPERTY
                    + ") must be at least 1 MiB, but is " + limitBytes + " bytes");
        }
        SHARDS.forEach(PoolShard::trim);
        STORE.setLimitBytes(limitBytes);
        configured = true;
    }

    /** Returns the memory that the pool holds, in use or not. */
    public static long reservedBytes() {
        return STORE.reservedBytes();
    }

    /** Returns the memory of the buffers that are not yet freed. */
    public static long bytesInUse() {
        return SHARDS.stream().mapToLong(PoolShard::bytesInUse).sum();
    }

    /** Returns the number of buffers that are not yet freed. A test can check it for leaks. */
    public static long buffersInUse() {
        return SHARDS.stream().mapToLong(PoolShard::buffersInUse).sum();
    }

    static Chunk take(IoBuffer owner, int capacity, @Nullable Runnable onFree) {
        configure();
        reclaimDropped();
        int chunkBytes = chunkBytesFor(capacity);
        Chunk chunk = ownShard().take(owner, chunkBytes, onFree, false);
        if (chunk != null) {
            return chunk;
        }
        SHARDS.forEach(PoolShard::trim);
        for (PoolShard shard : SHARDS) {
            if ((chunk = shard.take(owner, chunkBytes, onFree, false)) != null) {
                return chunk;
            }
        }
        throw new BufferLimitException("cannot allocate " + capacity + " bytes: " + buffersInUse() + " buffers hold "
                + bytesInUse() + " bytes, and the limit is " + limitBytes() + "; close buffers or raise -D"
                + LIMIT_PROPERTY);
    }

    /** For memory without which a cancel could not end. It counts against the limit, but is not refused at it. */
    static Chunk takeRegardless(IoBuffer owner, int capacity) {
        return Objects.requireNonNull(ownShard().take(owner, chunkBytesFor(capacity), null, true));
    }

    private static int chunkBytesFor(int capacity) {
        return capacity > SlabStore.SLAB_BYTES
                ? Math.ceilDiv(capacity, SlabStore.SLAB_BYTES) * SlabStore.SLAB_BYTES
                : Integer.highestOneBit(Math.max(capacity, MIN_CHUNK_BYTES) * 2 - 1);
    }

    private static PoolShard ownShard() {
        return SHARDS.get((int) (Thread.currentThread().threadId() % SHARDS.size()));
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

    private static void reclaimDropped() {
        while (Chunk.DROPPED.poll() instanceof Chunk chunk) {
            chunk.recycle();
            System.getLogger("dev.ringlet")
                    .log(
                            WARNED.getAndSet(true) ? System.Logger.Level.DEBUG : System.Logger.Level.WARNING,
                            "An IoBuffer was dropped without close(); its memory is back in the pool");
        }
    }
}
