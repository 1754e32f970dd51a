package dev.ringlet.io.memory;

import dev.ringlet.io.internal.LoopContext;
import java.util.ArrayDeque;
import java.util.Iterator;
import org.jspecify.annotations.Nullable;

/** Holds the pool's reserved memory to its limit, and keeps some empty slabs for reuse. Thread-safe. */
final class SlabStore {
    private static final long MAX_SPARE_BYTES = 64L << 20;
    private static final long HEAP_TRIM_BYTES = 64L << 20;
    private static final boolean CAN_TRIM_HEAP = "Linux".equals(System.getProperty("os.name"))
            && ModuleLayer.boot().findModule("java.management").isPresent();

    // The most recently used first.
    private final ArrayDeque<Slab> spare = new ArrayDeque<>();
    private final IdleMemory idle = new IdleMemory();
    private volatile long reservedBytes;
    // Given to the C library since its heap was last trimmed.
    private long freedToHeapBytes;
    private volatile long limitBytes;

    SlabStore(long limitBytes) {
        this.limitBytes = limitBytes;
    }

    /** Returns an empty slab, or null if the limit leaves no room for {@code wantedBytes} of a new one. */
    synchronized @Nullable Slab take(int byteCount, int wantedBytes, boolean pastLimit) {
        for (Iterator<Slab> slabs = spare.iterator(); slabs.hasNext(); ) {
            Slab slab = slabs.next();
            if (slab.size() == byteCount) {
                slabs.remove();
                idle.add(-byteCount);
                return slab;
            }
        }
        boolean mapped = Pages.available();
        if (!makeRoom(mapped ? wantedBytes : byteCount) && !pastLimit) {
            return null;
        }
        Slab slab = new Slab(byteCount, mapped);
        reservedBytes += slab.reservedBytes();
        return slab;
    }

    /** Takes an empty slab, and tells whether enough is spare to be worth a later {@link #trim}. */
    synchronized boolean giveBack(Slab slab) {
        spare.addFirst(slab);
        idle.add(slab.size());
        makeRoom(0);
        return idle.isExcessive();
    }

    /** Counts more memory against the limit, and tells whether that was allowed. */
    synchronized boolean reserve(int byteCount, boolean pastLimit) {
        boolean allowed = makeRoom(byteCount) || pastLimit;
        if (allowed) {
            reservedBytes += byteCount;
        }
        return allowed;
    }

    synchronized void unreserve(int byteCount) {
        reservedBytes -= byteCount;
    }

    /** Frees the spare slabs that nobody needed since the last call, and tells whether to call again. */
    boolean trim() {
        long unneeded;
        synchronized (this) {
            unneeded = idle.endPeriod();
        }
        freeSpare(unneeded);
        synchronized (this) {
            if (!CAN_TRIM_HEAP || freedToHeapBytes < HEAP_TRIM_BYTES || idle.isExcessive()) {
                return idle.isExcessive();
            }
            freedToHeapBytes = 0;
        }
        NativeHeap.trim();
        return false;
    }

    /** Takes the lock for one slab at a time, so that allocations can go on. */
    void freeSpare(long byteCount) {
        long left = byteCount;
        for (int freed; left > 0 && (freed = freeOldest()) > 0; ) {
            left -= freed;
        }
    }

    synchronized void setLimitBytes(long limitBytes) {
        this.limitBytes = limitBytes;
        makeRoom(0);
    }

    long limitBytes() {
        return limitBytes;
    }

    long reservedBytes() {
        return reservedBytes;
    }

    private boolean makeRoom(int byteCount) {
        // Unmapping takes as long as the slab is large, so a loop leaves what is merely spare to the next trim.
        long maxSpareBytes = LoopContext.current() == null ? MAX_SPARE_BYTES : Long.MAX_VALUE;
        while (!spare.isEmpty() && (idle.bytes() > maxSpareBytes || reservedBytes + byteCount > limitBytes)) {
            freeOldest();
        }
        return reservedBytes + byteCount <= limitBytes;
    }

    private synchronized int freeOldest() {
        Slab slab = spare.pollLast();
        if (slab == null) {
            return 0;
        }
        idle.add(-slab.size());
        reservedBytes -= slab.reservedBytes();
        freedToHeapBytes += slab.isMapped() ? 0 : slab.size();
        slab.free();
        return slab.size();
    }
}
