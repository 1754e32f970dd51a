package dev.ringlet.io.memory;

import dev.ringlet.io.internal.Background;
import dev.ringlet.io.internal.LoopContext;
import java.lang.ref.ReferenceQueue;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Hands out chunks of memory within a limit. Each loop has a shard to itself, and other threads share a few. Thread-safe.
 *
 * <p>Locks are taken in the order shard, store.
 */
public final class Pool {
    public static final int SLAB_BYTES = 1 << 20;
    private static final int MIN_CHUNK_BYTES = 256;
    private static final int MAX_SHARED_SHARDS = 16;
    private static final long TRIM_PERIOD_NANOS = TimeUnit.MILLISECONDS.toNanos(400);

    final ReferenceQueue<Object> dropped = new ReferenceQueue<>();
    private final SlabStore store;
    private final List<Shard> shared;
    private final List<Shard> all;
    // The shards of loops that have ended, for later loops. Its own lock guards it.
    private final ArrayDeque<Shard> vacant = new ArrayDeque<>();
    private final AtomicBoolean trimPending = new AtomicBoolean();
    private final AtomicBoolean warned = new AtomicBoolean();
    private volatile @Nullable Runnable freeWatcher;

    public Pool(long limitBytes) {
        store = new SlabStore(limitBytes);
        shared = Stream.generate(() -> new Shard(this, store))
                .limit(Math.min(Runtime.getRuntime().availableProcessors(), MAX_SHARED_SHARDS))
                .toList();
        all = new CopyOnWriteArrayList<>(shared);
    }

    /** Returns null at the limit. {@code onFree} runs on whichever thread frees the chunk. */
    public @Nullable Chunk take(Object owner, int capacity, @Nullable Runnable onFree) {
        reclaimDropped();
        int size = sizeFor(capacity);
        Chunk chunk = ownShard().take(owner, size, onFree, false);
        return chunk != null ? chunk : takeNearLimit(owner, size, onFree);
    }

    /** For memory without which a cancel could not end. It counts against the limit, but is not refused at it. */
    public Chunk takeRegardless(Object owner, int capacity) {
        return Objects.requireNonNull(ownShard().take(owner, sizeFor(capacity), null, true));
    }

    public long limitBytes() {
        return store.limitBytes();
    }

    public void setLimitBytes(long limitBytes) {
        all.forEach(Shard::emptyCache);
        store.setLimitBytes(limitBytes);
        all.forEach(shard -> shard.release(reservedBytes() - limitBytes));
    }

    public long reservedBytes() {
        return store.reservedBytes();
    }

    public long bytesInUse() {
        long sum = 0;
        for (Shard shard : all) {
            sum += shard.bytesInUse();
        }
        return sum;
    }

    public long buffersInUse() {
        return all.stream().mapToLong(Shard::buffersInUse).sum();
    }

    /** Has {@code watcher} run after each free from now on, or none if it is null. */
    public void watchFrees(@Nullable Runnable watcher) {
        if (freeWatcher != watcher) {
            freeWatcher = watcher;
            // This takes each shard's lock, so a free that has missed the watcher shows in the counts.
            var _ = buffersInUse();
        }
    }

    void freed() {
        if (freeWatcher instanceof Runnable watcher) {
            watcher.run();
        }
    }

    Shard ownShard() {
        LoopContext loop = LoopContext.current();
        if (loop == null) {
            return shared.get((int) (Thread.currentThread().threadId() % shared.size()));
        }
        if (loop.poolShard instanceof Shard shard) {
            return shard;
        }
        Shard shard = lease();
        loop.poolShard = shard;
        return shard;
    }

    /** Takes back the shard of a loop that has ended. After the last loop, the pool keeps no empty slab. */
    void vacate(Shard shard) {
        shard.emptyCache();
        boolean last;
        synchronized (vacant) {
            vacant.push(shard);
            last = vacant.size() + shared.size() == all.size();
        }
        if (last) {
            all.forEach(Shard::emptyCache);
            store.freeSpare(Long.MAX_VALUE);
        }
    }

    /** Idle memory goes back after a delay, since a busy server would otherwise fault the same pages in every turn. */
    void trimLater() {
        if (!trimPending.get() && trimPending.compareAndSet(false, true)) {
            try {
                Background.after(TRIM_PERIOD_NANOS, this::trim);
            } catch (OutOfMemoryError noThread) {
                // Closing a buffer must not fail. A later close asks again.
                trimPending.set(false);
            }
        }
    }

    private void trim() {
        trimPending.set(false);
        boolean again = false;
        for (Shard shard : all) {
            again |= shard.trim();
        }
        if (store.trim() || again) {
            trimLater();
        }
    }

    private Shard lease() {
        synchronized (vacant) {
            Shard shard = vacant.poll();
            if (shard == null) {
                shard = new Shard(this, store);
                all.add(shard);
            }
            return shard;
        }
    }

    /** Looks for a hole in every shard, and then gives the pages of smaller holes back to make room for new ones. */
    private @Nullable Chunk takeNearLimit(Object owner, int size, @Nullable Runnable onFree) {
        if (size > limitBytes() - bytesInUse()) {
            return null;
        }
        all.forEach(Shard::emptyCache);
        long released;
        do {
            released = 0;
            for (Shard shard : all) {
                Chunk chunk = shard.take(owner, size, onFree, false);
                if (chunk != null) {
                    return chunk;
                }
            }
            for (Shard shard : all) {
                released += shard.release(size - released);
            }
        } while (released > 0);
        return null;
    }

    /** Returns how much memory a buffer takes. */
    public static int sizeFor(int capacity) {
        return capacity > SLAB_BYTES
                ? Math.ceilDiv(capacity, SLAB_BYTES) * SLAB_BYTES
                : Integer.highestOneBit(Math.max(capacity, MIN_CHUNK_BYTES) * 2 - 1);
    }

    /** Takes back the buffers that the garbage collector has found dropped. */
    public void reclaimDropped() {
        while (dropped.poll() instanceof Chunk chunk) {
            reclaim(chunk);
        }
    }

    /** Waits at most this long for a dropped buffer, and takes it back. */
    public void awaitDropped(long millis) {
        try {
            if (dropped.remove(millis) instanceof Chunk chunk) {
                reclaim(chunk);
            }
        } catch (InterruptedException e) {
            // The caller decides whether to wait on.
        }
    }

    private void reclaim(Chunk chunk) {
        chunk.recycle();
        try {
            boolean isNews = !warned.getAndSet(true) || chunk.allocation != null;
            System.getLogger("dev.ringlet")
                    .log(
                            isNews ? System.Logger.Level.WARNING : System.Logger.Level.DEBUG,
                            "An IoBuffer was dropped without close(); its " + chunk.capacity
                                    + " bytes are back in the pool"
                                    + (chunk.allocation == null
                                            ? ". Run with -Dringlet.traceBuffers=true to see where it was allocated"
                                            : ""),
                            chunk.allocation);
        } catch (RuntimeException | Error e) {
            // A logger that cannot work must not fail an allocation or a close.
        }
    }
}
