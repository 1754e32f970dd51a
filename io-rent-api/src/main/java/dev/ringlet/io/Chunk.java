package dev.ringlet.io;

import java.lang.foreign.MemorySegment;
import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import org.jspecify.annotations.Nullable;

/** One buffer's share of a slab. It is queued for the pool to take back if its buffer is dropped unclosed. */
final class Chunk extends PhantomReference<IoBuffer> implements Backing {
    static final ReferenceQueue<IoBuffer> DROPPED = new ReferenceQueue<>();

    final Slab slab;
    final int index;
    private final @Nullable Runnable onFree;

    Chunk(IoBuffer owner, Slab slab, int index, @Nullable Runnable onFree) {
        super(owner, DROPPED);
        this.slab = slab;
        this.index = index;
        this.onFree = onFree;
    }

    @Override
    public MemorySegment memory() {
        return slab.memoryOf(index);
    }

    @Override
    public void free(IoBuffer buffer) {
        try {
            clear();
        } finally {
            Reference.reachabilityFence(buffer);
        }
        recycle();
    }

    void recycle() {
        slab.shard.recycle(this);
        if (onFree != null) {
            onFree.run();
        }
    }

    /** Returns this memory as a chunk of another buffer, which keeps the free action of its {@code former} chunk. */
    Chunk handTo(IoBuffer owner, Chunk former) {
        clear();
        Chunk next = new Chunk(owner, slab, index, former.onFree);
        slab.shard.replace(next);
        return next;
    }
}
