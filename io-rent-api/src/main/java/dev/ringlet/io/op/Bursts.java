package dev.ringlet.io.op;

import dev.ringlet.io.internal.LoopContext;
import org.jspecify.annotations.Nullable;

/**
 * Notices that a thread sends small messages back to back. Alone, each is quickest written by that thread. In a burst that
 * would cost a system call for each, so the sink's loop writes them, and those that come meanwhile join in. Its holder
 * guards it.
 */
final class Bursts {
    // Less than a write to a socket takes, and so less than any reply.
    private static final long MAX_GAP_NANOS = 2_000;
    // A head and a body are no burst yet.
    private static final int WRITES_BEFORE_A_BURST = 2;
    private static final int MAX_SMALL_BYTES = 8 * 1024;

    // Null unless the sink has shown one. Any thread may set it.
    volatile @Nullable LoopContext sinkLoop;

    private long lastEndNanos;
    private int writesInARow;

    /** Returns the loop that should make the write which is due, or null if the calling thread should. */
    @Nullable
    LoopContext writerOf(int byteCount) {
        LoopContext loop = sinkLoop;
        if (loop == null || byteCount > MAX_SMALL_BYTES || loop.nowNanos() - lastEndNanos > MAX_GAP_NANOS) {
            writesInARow = 0;
        }
        if (writesInARow == WRITES_BEFORE_A_BURST) {
            return loop;
        }
        writesInARow++;
        return null;
    }

    void written() {
        if (writesInARow > 0 && sinkLoop instanceof LoopContext loop) {
            lastEndNanos = loop.nowNanos();
        }
    }

    void flushed() {
        writesInARow = 0;
    }
}
