package dev.ringlet.io.adapter;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.internal.Trampoline;
import dev.ringlet.io.op.StreamMemory;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.channels.ClosedChannelException;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CountDownLatch;
import java.util.function.Function;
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

    static void closeIfCloseable(Object target) {
        if (target instanceof AsyncCloseable closeable) {
            closeable.close();
        }
    }

    /** Returns a new buffer, and waits for one while the pool is full and the stream is open. */
    static IoBuffer allocate(@Nullable RentStream stream, int byteCount) throws IOException {
        int capacity = Math.min(byteCount, CHUNK_BYTES);
        try {
            return IoBuffer.allocate(capacity);
        } catch (BufferLimitException poolIsFull) {
            return await(done -> StreamMemory.submitAllocate(stream, capacity, done));
        }
    }

    /** Runs an operation to its end, which an interrupt only hastens, so that its buffer is always back. */
    static <T extends @Nullable Object> T await(Function<Completion<T>, Operation<T>> submit) throws IOException {
        if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("the thread is interrupted");
        }
        return Adapters.<T>awaitUnlessDone("A blocking stream", submit);
    }

    /** As {@link #await}, for an operation that mostly finishes at once. Then a loop or an interrupted thread may call it too. */
    static <T extends @Nullable Object> T awaitUnlessDone(String call, Function<Completion<T>, Operation<T>> submit)
            throws IOException {
        LoopContext loop = LoopContext.current();
        if (loop != null) {
            loop.refillBudget();
        }
        CompletableFuture<T> outcome = new CompletableFuture<>();
        CountDownLatch ended = new CountDownLatch(1);
        Operation<T> operation = submit.apply((result, failure) -> {
            var _ = failure == null ? outcome.complete(result) : outcome.completeExceptionally(failure);
            ended.countDown();
        });
        if (loop != null && !outcome.isDone()) {
            operation.cancel();
            checkUsable(call, false);
        }
        Trampoline.runDeferred();
        try {
            ended.await();
        } catch (InterruptedException e) {
            operation.cancel();
            Thread.currentThread().interrupt();
        }
        try {
            return outcome.join();
        } catch (CancellationException e) {
            throw new InterruptedIOException("the thread was interrupted");
        } catch (CompletionException e) {
            throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
        }
    }
}
