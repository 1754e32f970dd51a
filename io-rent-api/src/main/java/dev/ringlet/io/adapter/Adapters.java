package dev.ringlet.io.adapter;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.BufferedRentWriter;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.op.ReadAhead;
import dev.ringlet.io.op.StreamMemory;
import dev.ringlet.io.op.WriteBehind;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.SocketTimeoutException;
import java.nio.channels.ClosedChannelException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import org.jspecify.annotations.Nullable;

/** What the adapters share. */
final class Adapters {
    /** The most that one operation of an adapter moves, unless it must be whole. */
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

    /** Waits until no other thread has an operation on the stream. */
    static void lock(Lock turn, long timeoutNanos) throws InterruptedIOException {
        try {
            if (!turn.tryLock(timeoutNanos, TimeUnit.NANOSECONDS)) {
                throw new SocketTimeoutException("Read timed out");
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            checkNotInterrupted();
        }
    }

    /** Closes a reader or writer, or what a buffered one lies over. */
    static void closeIfCloseable(Object target) {
        switch (target) {
            case AsyncCloseable closeable -> closeable.close();
            case BufferedRentReader buffered -> closeIfCloseable(ReadAhead.of(buffered).source);
            case BufferedRentWriter buffered -> closeIfCloseable(WriteBehind.of(buffered).sink);
            default -> {}
        }
    }

    /** Returns a new buffer, and waits for one while the pool is full and the stream is open. */
    static IoBuffer allocate(@Nullable RentStream stream, int capacity, long timeoutNanos) throws IOException {
        try {
            return IoBuffer.allocate(capacity);
        } catch (BufferLimitException poolIsFull) {
            Waiter<IoBuffer> waiter = new Waiter<>(timeoutNanos);
            try {
                return waiter.await(StreamMemory.submitAllocate(stream, capacity, waiter));
            } catch (SocketTimeoutException late) {
                throw new SocketTimeoutException(
                        "Read timed out while it waited for memory: " + poolIsFull.getMessage());
            }
        }
    }
}
