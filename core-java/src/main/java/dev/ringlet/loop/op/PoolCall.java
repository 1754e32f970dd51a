package dev.ringlet.loop.op;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Background;
import dev.ringlet.io.internal.TimerSource;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import dev.ringlet.threads.CallQueue;
import dev.ringlet.threads.PoolTask;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/**
 * A caller's function on the blocking pool. A cancel takes it out of its queue, or interrupts it if it has started, and then
 * it completes when it has returned. Thread-safe.
 *
 * @param <T> the result
 */
public final class PoolCall<T extends @Nullable Object> extends PoolTask implements Operation<T>, TimerSource {
    private final CallQueue queue;
    private final Callable<T> call;
    private final @Nullable Loop home;
    private final Completion<T> completion;
    // Made beforehand, so that a full heap cannot lose the outcome.
    private final Runnable deliver = this::deliver;
    private @Nullable T result;
    private @Nullable Throwable failure;

    // Guarded by this, so that an interrupt cannot reach the thread's next call.
    private boolean isCancelled;
    private @Nullable Thread runner;

    /** It completes on {@code home}, or where it ends if that is null or has ended. The caller submits it to the queue. */
    public PoolCall(CallQueue queue, Callable<T> call, @Nullable Loop home, Completion<T> completion) {
        this.queue = queue;
        this.call = Objects.requireNonNull(call, "call");
        this.home = home;
        this.completion = Objects.requireNonNull(completion, "completion");
    }

    @Override
    protected void perform() {
        if (enter()) {
            try {
                result = call.call();
            } catch (Throwable thrown) {
                failure = thrown;
            }
            if (!leave() || failure == null) {
                complete();
                return;
            }
        }
        completeAsCancelled();
    }

    /** Returns false if the call was cancelled on its way from the queue. */
    private synchronized boolean enter() {
        runner = isCancelled ? null : Thread.currentThread();
        return !isCancelled;
    }

    /** Returns whether the call was cancelled. */
    private synchronized boolean leave() {
        runner = null;
        var _ = Thread.interrupted();
        return isCancelled;
    }

    @Override
    public void cancel() {
        if (queue.remove(this)) {
            completeAsCancelled();
            return;
        }
        synchronized (this) {
            if (!isCancelled && runner != null) {
                runner.interrupt();
            }
            isCancelled = true;
        }
    }

    private void completeAsCancelled() {
        failure = new CancellationException("the blocking call was cancelled");
        complete();
    }

    private void complete() {
        if (home == null || !home.postResult(deliver)) {
            deliver();
        }
    }

    private void deliver() {
        completion.complete(result, failure);
    }

    @Override
    public Runnable after(long delayNanos, Runnable task) {
        return home == null ? Background.after(delayNanos, task) : home.after(delayNanos, task);
    }

    @Override
    public void giveBack(T unwanted) {
        if (unwanted instanceof AsyncCloseable closeable) {
            closeable.submitClose((_, _) -> {});
        } else if (unwanted instanceof IoBuffer buffer) {
            buffer.close();
        } else if (unwanted instanceof AutoCloseable closeable) {
            // This may block, and the pool may be full or closed.
            Background.execute(() -> close(closeable));
        }
    }

    private static void close(AutoCloseable unwanted) {
        try {
            unwanted.close();
        } catch (Exception e) {
            Log.warn("Closing the result of a cancelled blocking call failed", e);
        }
    }

    @Override
    public String toString() {
        return "call on the " + queue.name + " pool";
    }
}
