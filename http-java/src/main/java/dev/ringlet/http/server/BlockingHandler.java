package dev.ringlet.http.server;

import dev.ringlet.http.HttpException;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * One run of a handler on an executor. It holds its exchange from when it is queued, so that the limits on connections and
 * streams also bound the executor's queue. Thread-safe.
 */
final class BlockingHandler implements Runnable {
    private final ServerCall call;
    private final Service.Handler handler;

    // Guarded by this, so that an interrupt cannot reach the thread's next task.
    private boolean isCancelled;
    private boolean isInterrupted;
    private @Nullable Thread runner;

    BlockingHandler(ServerCall call, Service.Handler handler) {
        this.call = call;
        this.handler = handler;
    }

    /** Only the loop may call it. */
    void start(Executor executor) {
        call.hold();
        try {
            executor.execute(this);
        } catch (RejectedExecutionException refusal) {
            call.workEnded(new HttpException(503, "The server is too busy").initCause(refusal));
        } catch (Throwable failure) {
            call.workEnded(failure);
        }
    }

    /**
     * Keeps the handler from starting. One that runs is interrupted only if the server has stopped. An interrupt closes a
     * virtual thread's database connection while its query goes on, so clients that leave could pile up queries.
     */
    synchronized void cancel(boolean hasServerStopped) {
        isCancelled = true;
        if (hasServerStopped && runner != null) {
            isInterrupted = true;
            runner.interrupt();
        }
    }

    @Override
    public void run() {
        Throwable failure = enter() ? handle() : null;
        call.calls.runBatched(() -> call.workEnded(failure));
    }

    private @Nullable Throwable handle() {
        try {
            handler.handle(call);
            return null;
        } catch (Throwable failure) {
            return failure;
        } finally {
            leave();
        }
    }

    private synchronized boolean enter() {
        runner = isCancelled ? null : Thread.currentThread();
        return !isCancelled;
    }

    private synchronized void leave() {
        runner = null;
        if (isInterrupted) {
            var _ = Thread.interrupted();
        }
    }
}
