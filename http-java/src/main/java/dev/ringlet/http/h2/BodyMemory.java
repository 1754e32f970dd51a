package dev.ringlet.http.h2;

import dev.ringlet.io.BufferPool;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The heap that all HTTP/2 connections of the process may fill with unread bodies, and promise to their peers beyond a small
 * window each. Any thread may use it.
 */
final class BodyMemory {
    private static final long HEAP_SHARE_BYTES = Runtime.getRuntime().maxMemory() / 4;
    private static final AtomicLong USED = new AtomicLong();

    /** The actions of the connections that wait for room. They run on the thread that has made it. */
    static final Set<Runnable> WAITING = ConcurrentHashMap.newKeySet();

    private BodyMemory() {}

    static long limitBytes() {
        return Math.min(BufferPool.limitBytes(), HEAP_SHARE_BYTES);
    }

    static boolean isFull() {
        return USED.get() >= limitBytes();
    }

    /** Returns what windows may grow into. The other half of the limit is for bodies that peers are free to send already. */
    static long spareBytes() {
        return Math.max(limitBytes() / 2 - USED.get(), 0);
    }

    static void add(long byteCount) {
        if (USED.addAndGet(byteCount) < limitBytes() && !WAITING.isEmpty()) {
            for (Runnable action : List.copyOf(WAITING)) {
                if (WAITING.remove(action)) {
                    action.run();
                }
            }
        }
    }
}
