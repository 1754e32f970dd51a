package dev.ringlet.http;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Waits for an operation, for the blocking forms. */
final class Blocking {
    private Blocking() {}

    /**
     * Starts the operation and returns its result. An interrupt cancels it, or keeps it from starting, and stays set.
     *
     * @throws IllegalStateException on a loop, before anything has started
     */
    static <T extends @Nullable Object> T await(Function<Completion<T>, Operation<T>> submit) throws IOException {
        if (EventLoop.current() != null) {
            throw new IllegalStateException("this call would block a loop: use its Async form, or virtual threads");
        }
        if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("interrupted");
        }
        IoFuture<T> future = IoFuture.start(submit);
        try {
            return future.get();
        } catch (InterruptedException _) {
            boolean isCancelled = future.cancel(false);
            future.settled().join();
            Thread.currentThread().interrupt();
            // A result that came first would otherwise be left open.
            if (!isCancelled && future.state() == Future.State.SUCCESS) {
                return future.resultNow();
            }
            throw new InterruptedIOException("interrupted");
        } catch (ExecutionException e) {
            switch (e.getCause()) {
                case IOException io -> throw io;
                case RuntimeException unchecked -> throw unchecked;
                case null, default -> throw new IOException(e);
            }
        }
    }
}
