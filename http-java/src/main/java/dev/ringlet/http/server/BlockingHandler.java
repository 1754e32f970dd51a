package dev.ringlet.http.server;

import dev.ringlet.BlockingExecutor;
import dev.ringlet.io.Operation;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * One run of a handler on an executor. It holds its exchange from when it is queued, so that the limits on connections and
 * streams also bound the executor's queue. Thread-safe.
 */
final class BlockingHandler {
    private final ServerCall call;
    private final Service.Handler handler;

    // Only Ringlet's own executor can take a task back.
    private @Nullable Operation<?> queued;

    // Guarded by this, so that an interrupt cannot reach the thread's next task.
    private boolean isCancelled;
    private boolean hasStarted;
    private boolean isInterrupted;
    private @Nullable Thread runner;

    BlockingHandler(ServerCall call, Service.Handler handler) {
        this.call = call;
        this.handler = handler;
    }

    /** Only the loop may call it, or {@link #cancel}. */
    void start(Executor executor) {
        call.hold();
        try {
            if (executor instanceof BlockingExecutor own) {
                queued = own.<@Nullable Void>submitCall(this::handle, (_, failure) -> ended(failure));
            } else {
                executor.execute(this::handleAndEnd);
            }
        } catch (Throwable refusal) {
            call.workEnded(refusal);
        }
    }

    /**
     * Keeps the handler from starting. One that runs is interrupted only if the server has stopped. An interrupt closes a
     * virtual thread's database connection while its query goes on, so clients that leave could pile up queries.
     */
    synchronized void cancel(boolean hasServerStopped) {
        isCancelled = true;
        if (!hasStarted && queued != null) {
            queued.cancel();
        } else if (hasServerStopped && runner != null) {
            isInterrupted = true;
            runner.interrupt();
        }
    }

    private void handleAndEnd() {
        try {
            handle();
        } catch (Throwable failure) {
            ended(failure);
            return;
        }
        ended(null);
    }

    private void ended(@Nullable Throwable failure) {
        call.calls.runBatched(() -> call.workEnded(failure));
    }

    private @Nullable Void handle() throws Exception {
        if (enter()) {
            try {
                handler.handle(call);
            } finally {
                leave();
            }
        }
        return null;
    }

    private synchronized boolean enter() {
        hasStarted = !isCancelled;
        runner = hasStarted ? Thread.currentThread() : null;
        return hasStarted;
    }

    private synchronized void leave() {
        runner = null;
        if (isInterrupted) {
            var _ = Thread.interrupted();
        }
    }
}
