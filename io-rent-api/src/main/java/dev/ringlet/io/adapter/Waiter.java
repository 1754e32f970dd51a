package dev.ringlet.io.adapter;

import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Trampoline;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.SocketTimeoutException;
import java.util.concurrent.CancellationException;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** The completion of one operation, for which the thread that made it blocks. */
final class Waiter<T extends @Nullable Object> implements Completion<T> {
    /** The timeout of a wait that has none. */
    static final long FOREVER = Long.MAX_VALUE;

    private final Thread thread = Thread.currentThread();
    private @Nullable T result;
    private @Nullable Throwable failure;
    private volatile boolean isDone;

    @Override
    public void complete(@Nullable T outcome, @Nullable Throwable problem) {
        result = outcome;
        failure = problem;
        isDone = true;
        if (!thread.equals(Thread.currentThread())) {
            LockSupport.unpark(thread);
        }
    }

    boolean isDone() {
        return isDone;
    }

    /** Waits for the operation's end, which an interrupt or the timeout only hastens, so that its buffer is always back. */
    @SuppressWarnings("NullAway") // Without a failure, the result is null only if its type allows that.
    T await(Operation<T> operation, long timeoutNanos) throws IOException {
        boolean isLate = !isDone && block(operation, timeoutNanos);
        return switch (failure) {
            case null -> result;
            case CancellationException _ ->
                throw isLate
                        ? new SocketTimeoutException("Read timed out")
                        : new InterruptedIOException("the thread was interrupted");
            case IOException error -> throw error;
            default -> throw new IOException(failure);
        };
    }

    /** Returns true if it cancelled the operation because the time was up. */
    private boolean block(Operation<T> operation, long timeoutNanos) {
        Trampoline.runDeferred();
        long start = timeoutNanos == FOREVER ? 0 : System.nanoTime();
        long left = timeoutNanos;
        while (!isDone && left > 0 && !thread.isInterrupted()) {
            if (timeoutNanos == FOREVER) {
                LockSupport.park(this);
            } else {
                LockSupport.parkNanos(this, left);
                left = timeoutNanos - (System.nanoTime() - start);
            }
        }
        if (!isDone) {
            cancelAndAwait(operation);
        }
        return left <= 0;
    }

    // A cancel may run other completions on this thread, and they must not see the interrupt.
    private void cancelAndAwait(Operation<T> operation) {
        boolean isInterrupted = Thread.interrupted();
        try {
            operation.cancel();
            Trampoline.runDeferred();
            while (!isDone) {
                LockSupport.park(this);
                isInterrupted |= Thread.interrupted();
            }
        } finally {
            if (isInterrupted) {
                thread.interrupt();
            }
        }
    }
}
