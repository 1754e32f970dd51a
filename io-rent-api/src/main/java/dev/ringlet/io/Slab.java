package dev.ringlet.io;

import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** A block of memory cut into chunks of one size. Its shard's lock guards it. */
final class Slab {
    final PoolShard shard;
    final SlabStore.Block block;
    final int chunkBytes;
    // Keeps the phantom references themselves reachable.
    private final @Nullable Chunk[] taken;
    private final int[] freed;
    private int freedCount;
    private int neverUsed;
    private int inUse;

    Slab(PoolShard shard, SlabStore.Block block, int chunkBytes) {
        this.shard = shard;
        this.block = block;
        this.chunkBytes = chunkBytes;
        int chunks = (int) (block.memory().byteSize() / chunkBytes);
        taken = new Chunk[chunks];
        freed = new int[chunks];
    }

    Chunk take(IoBuffer owner, @Nullable Runnable onFree) {
        Chunk chunk = new Chunk(owner, this, freedCount > 0 ? freed[--freedCount] : neverUsed++, onFree);
        record(chunk);
        inUse++;
        return chunk;
    }

    void record(Chunk chunk) {
        taken[chunk.index] = chunk;
    }

    void recycle(Chunk chunk) {
        taken[chunk.index] = null;
        freed[freedCount++] = chunk.index;
        inUse--;
    }

    MemorySegment memoryOf(int index) {
        return block.memory().asSlice((long) index * chunkBytes, chunkBytes);
    }

    boolean isFull() {
        return inUse == taken.length;
    }

    boolean isEmpty() {
        return inUse == 0;
    }
}
