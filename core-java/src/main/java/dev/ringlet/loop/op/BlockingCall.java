package dev.ringlet.loop.op;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.loop.Loop;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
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

    public BlockingCall(Loop loop, Callable<T> call, Completion<T> completion) {
        super(new Resource(loop, "on the blocking pool"), null, "call", completion);
        this.call = Objects.requireNonNull(call, "call");
    }

    @Override
    protected void begin() {
        resource.loop.group().blockingPool().execute(work);
    }

    @Override
    protected synchronized void abort() {
        stopped = true;
        if (runner != null) {
            runner.interrupt();
        } else if (!started) {
            resource.loop.group().blockingPool().remove(work);
            settle(null, new CancellationException());
        }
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
        synchronized (this) {
            runner = null;
            settle(result, stopped && failure != null ? new CancellationException() : failure);
        }
    }

    @Override
    public void giveBack(T result) {
        if (result instanceof AsyncCloseable closeable) {
            closeable.submitClose((_, _) -> {});
        } else if (result instanceof IoBuffer buffer) {
            buffer.close();
        }
    }
}
