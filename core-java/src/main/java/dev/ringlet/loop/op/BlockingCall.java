package dev.ringlet.loop.op;

import dev.ringlet.driver.BlockingPool;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Background;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A caller's function on the blocking pool. A cancel interrupts it, and the operation ends when it has returned.
 *
 * @param <T> the result
 */
public final class BlockingCall<T extends @Nullable Object> extends OutsideOperation<T> {
    private final Callable<T> call;
    private final Runnable work = this::work;
    // Guarded by this, so that an interrupt cannot reach the thread's next call.
    private boolean stopped;
    private boolean started;
    private @Nullable Thread runner;
    // Also hears of the outcome, straight from the thread that has it.
    private @Nullable Completion<T> direct;

    public BlockingCall(Loop loop, Callable<T> call, Completion<T> completion) {
        super(new Resource(loop, "on the blocking pool"), null, "call", completion);
        this.call = Objects.requireNonNull(call, "call");
    }

    /**
     * For a caller on the loop who need not go on there. The outcome and a cancel do not pass through the loop, so a task
     * that holds the loop delays neither.
     */
    public static <T extends @Nullable Object> Operation<T> submitDirect(
            Loop loop, Callable<T> call, Completion<T> completion) {
        AtomicBoolean completed = new AtomicBoolean();
        Completion<T> once = (result, failure) -> {
            if (completed.compareAndSet(false, true)) {
                completion.complete(result, failure);
            }
        };
        BlockingCall<T> operation = new BlockingCall<T>(loop, call, once);
        operation.direct = once;
        operation.submit();
        return new Operation<T>() {
            @Override
            public void cancel() {
                if (!completed.get() && operation.stop()) {
                    once.complete(null, new CancellationException());
                }
            }

            @Override
            public void giveBack(T result) {
                operation.giveBack(result);
            }

            @Override
            public String toString() {
                return operation.toString();
            }
        };
    }

    @Override
    protected void begin() {
        BlockingPool pool = resource.loop.group().blockingPool();
        if (direct == null) {
            pool.execute(work);
        } else {
            pool.executeNow(work);
        }
    }

    @Override
    protected synchronized void abort() {
        // The loop says whether this is a cancel or a close.
        direct = null;
        var _ = stop();
    }

    /** Returns true if that kept the call from starting. */
    private synchronized boolean stop() {
        boolean unstarted = !stopped && !started;
        stopped = true;
        if (runner != null) {
            runner.interrupt();
        } else if (unstarted) {
            resource.loop.group().blockingPool().remove(work);
            settle(null, new CancellationException());
        }
        return unstarted;
    }

    private void work() {
        synchronized (this) {
            if (stopped) {
                return;
            }
            started = true;
            runner = Thread.currentThread();
        }
        T result = null;
        Throwable failure = null;
        try {
            result = call.call();
        } catch (Throwable e) {
            failure = e;
        }
        Completion<T> caller;
        synchronized (this) {
            runner = null;
            caller = direct;
            failure = stopped && failure != null ? new CancellationException() : failure;
            settle(result, failure);
        }
        if (caller != null) {
            Thread.interrupted();
            caller.complete(result, failure);
        }
    }

    @Override
    public void giveBack(T result) {
        if (result instanceof AsyncCloseable closeable) {
            closeable.submitClose((_, _) -> {});
        } else if (result instanceof IoBuffer buffer) {
            buffer.close();
        } else if (result instanceof AutoCloseable closeable) {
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
}
