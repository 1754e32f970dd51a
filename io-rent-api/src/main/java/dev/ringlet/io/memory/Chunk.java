package dev.ringlet.io.memory;

import java.lang.foreign.MemorySegment;
import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import org.jspecify.annotations.Nullable;

/** One buffer's hold on a block. It is queued for the pool to take back if its buffer is dropped unclosed. */
public final class Chunk extends PhantomReference<Object> {
    private final Shard shard;
    private final Block block;
    private final @Nullable Runnable onFree;

    // For the warning about a dropped buffer.
    int capacity;

    @Nullable
    Throwable allocation;

    Chunk(Object owner, Shard shard, Block block, @Nullable Runnable onFree) {
        super(owner, shard.pool.dropped);
        this.shard = shard;
        this.block = block;
        this.onFree = onFree;
    }

    /** Notes what the warning says if the buffer is dropped. */
    public Chunk describe(int bufferCapacity, @Nullable Throwable allocatedAt) {
        capacity = bufferCapacity;
        allocation = allocatedAt;
        return this;
    }

    public MemorySegment memory() {
        return block.memory();
    }

    public void free(Object owner) {
        try {
            clear();
        } finally {
            Reference.reachabilityFence(owner);
        }
        recycle();
    }

    /** Returns this memory as a chunk of another buffer, which keeps the free action of its {@code former} chunk. */
    public Chunk handTo(Object owner, Chunk former) {
        clear();
        return shard.assign(block, owner, former.onFree).describe(former.capacity, former.allocation);
    }

    void recycle() {
        shard.recycle(block);
        if (onFree != null) {
            onFree.run();
        }
        shard.pool.freed();
    }
}
