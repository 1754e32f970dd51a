package dev.ringlet.io.adapter;

import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Blocking;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.internal.Trampoline;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.SocketTimeoutException;
import java.util.concurrent.CancellationException;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** The completion of one operation, for which the thread that made it blocks. */
final class Waiter<T extends @Nullable Object> implements Completion<T>, Blocking {
    /** The timeout of a wait that has none. */
    static final long FOREVER = Long.MAX_VALUE;

    // A close or an interrupt waits this long at most. After a longer wait, the trip to the loop hardly counts.
    private static final long MAX_KERNEL_WAIT_NANOS = 5_000_000;

    private final Thread thread = Thread.currentThread();
    private final long timeoutNanos;
    private final long startNanos;
    private @Nullable T result;
    private @Nullable Throwable failure;
    private volatile boolean isDone;

    Waiter(long timeoutNanos) {
        this.timeoutNanos = timeoutNanos;
        startNanos = timeoutNanos == FOREVER ? 0 : System.nanoTime();
    }

    /** What remains of the timeout. */
    long nanosLeft() {
        return timeoutNanos == FOREVER ? FOREVER : timeoutNanos - (System.nanoTime() - startNanos);
    }

    @Override
    public boolean mayBlock() {
        return thread.equals(Thread.currentThread()) && !thread.isInterrupted() && LoopContext.current() == null;
    }

    @Override
    public long waitNanos() {
        // A virtual thread would hold its carrier.
        return mayBlock() && !thread.isVirtual() ? Math.clamp(nanosLeft(), 0, MAX_KERNEL_WAIT_NANOS) : 0;
    }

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
    T await(Operation<T> operation) throws IOException {
        boolean isLate = !isDone && block(operation);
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
    private boolean block(Operation<T> operation) {
        Trampoline.runDeferred();
        long left = nanosLeft();
        while (!isDone && left > 0 && !thread.isInterrupted()) {
            if (timeoutNanos == FOREVER) {
                LockSupport.park(this);
            } else {
                LockSupport.parkNanos(this, left);
                left = nanosLeft();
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
