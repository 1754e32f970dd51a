package dev.ringlet.io.adapter;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.op.StreamMemory;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/** What the adapters share. */
final class Adapters {
    /** The most that one operation of an adapter moves. */
    static final int CHUNK_BYTES = 64 * 1024;

    private Adapters() {}

    static void checkUsable(String call, boolean closed) throws ClosedChannelException {
        LoopContext.checkMayBlock(call, "use the stream on a virtual thread, or use the asynchronous operations");
        if (closed) {
            throw new ClosedChannelException();
        }
    }

    static void checkNotInterrupted() throws InterruptedIOException {
        if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("the thread is interrupted");
        }
    }

    static void closeIfCloseable(Object target) {
        if (target instanceof AsyncCloseable closeable) {
            closeable.close();
        }
    }

    /** Returns a new buffer, and waits for one while the pool is full and the stream is open. */
    static IoBuffer allocate(@Nullable RentStream stream, int byteCount, long timeoutNanos) throws IOException {
        int capacity = Math.min(byteCount, CHUNK_BYTES);
        try {
            return IoBuffer.allocate(capacity);
        } catch (BufferLimitException poolIsFull) {
            Waiter<IoBuffer> waiter = new Waiter<>(timeoutNanos);
            return waiter.await(StreamMemory.submitAllocate(stream, capacity, waiter));
        }
    }
}
