package dev.ringlet.io;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayDeque;
import java.util.Iterator;
import org.jspecify.annotations.Nullable;

/** Gets blocks of memory from the system, within a limit, and keeps some spare ones. Thread-safe. */
final class SlabStore {
    static final int SLAB_BYTES = 1 << 20;
    private static final int ALIGNMENT = 4096;
    private static final long MAX_SPARE_BYTES = 64L << 20;

    record Block(Arena arena, MemorySegment memory) {}

    // The most recently used first.
    private final ArrayDeque<Block> spare = new ArrayDeque<>();
    private long spareBytes;
    private long reservedBytes;
    private long limitBytes;

    SlabStore(long limitBytes) {
        this.limitBytes = limitBytes;
    }

    /** Returns null at the limit, unless told to go past it. */
    synchronized @Nullable Block take(int byteCount, boolean pastLimit) {
        for (Iterator<Block> blocks = spare.iterator(); blocks.hasNext(); ) {
            Block block = blocks.next();
            if (block.memory().byteSize() == byteCount) {
                blocks.remove();
                spareBytes -= byteCount;
                return block;
            }
        }
        shed(byteCount);
        if (reservedBytes + byteCount > limitBytes && !pastLimit) {
            return null;
        }
        Arena arena = Arena.ofShared();
        Block block = new Block(arena, arena.allocate(byteCount, ALIGNMENT));
        reservedBytes += byteCount;
        return block;
    }

    synchronized void giveBack(Block block) {
        spare.addFirst(block);
        spareBytes += block.memory().byteSize();
        shed(0);
    }

    synchronized void setLimitBytes(long limitBytes) {
        this.limitBytes = limitBytes;
        shed(0);
    }

    synchronized long limitBytes() {
        return limitBytes;
    }

    synchronized long reservedBytes() {
        return reservedBytes;
    }

    private void shed(int wantedBytes) {
        while (!spare.isEmpty() && (spareBytes > MAX_SPARE_BYTES || reservedBytes + wantedBytes > limitBytes)) {
            Block block = spare.removeLast();
            spareBytes -= block.memory().byteSize();
            reservedBytes -= block.memory().byteSize();
            block.arena().close();
        }
    }
}
