package dev.ringlet.http.internal;

import dev.ringlet.io.BufferPool;
import java.util.concurrent.atomic.AtomicLong;

/** One connection's part of the heap that all unread bodies of the process may fill. Any thread may call the static methods. */
public final class BodyMemory {
    private static final long HEAP_SHARE_BYTES = Runtime.getRuntime().maxMemory() / 4;
    private static final AtomicLong USED = new AtomicLong();

    // So that a reader who keeps up never touches the count that all loops share.
    private static final int COUNTING_STEP_BYTES = 32 * 1024;

    private long unreadBytes;
    private long countedBytes;
    private boolean isClosed;

    public static long limitBytes() {
        return Math.min(BufferPool.limitBytes(), HEAP_SHARE_BYTES);
    }

    public static long usedBytes() {
        return USED.get();
    }

    public static boolean isFull() {
        return usedBytes() >= limitBytes();
    }

    /** Tells whether so many connections have sent what they always may that new bodies must be refused. */
    public static boolean isOverdrawn() {
        return usedBytes() >= limitBytes() + HEAP_SHARE_BYTES / 2;
    }

    /** Stops counting. What is still unread is left to the garbage collector. */
    public void close() {
        add(-unreadBytes);
        isClosed = true;
    }

    void add(long byteCount) {
        unreadBytes += isClosed ? 0 : byteCount;
        if (Math.abs(unreadBytes - countedBytes) >= (unreadBytes == 0 ? 1 : COUNTING_STEP_BYTES)) {
            USED.addAndGet(unreadBytes - countedBytes);
            countedBytes = unreadBytes;
        }
    }
}
