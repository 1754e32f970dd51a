package dev.ringlet.tls;

import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Lets a connection that the pool has refused advance again when there is room. The monitor's lock guards it. */
final class PoolWait {
    private final Monitor monitor;
    private final RentStream transport;
    private final Runnable onTransportClosed;
    // Stands for the present wait, which ends when this is completed.
    private @Nullable CompletableFuture<Boolean> wait;
    private int neededBytes;

    /** The transport may have no other operation that would learn of its close, so a wait watches for that too. */
    PoolWait(Monitor monitor, RentStream transport, Runnable onTransportClosed) {
        this.monitor = monitor;
        this.transport = transport;
        this.onTransportClosed = onTransportClosed;
    }

    boolean isWaiting() {
        return wait != null;
    }

    /** If both directions were refused, it waits for the smaller need. */
    void start(int byteCount) {
        if (wait == null || byteCount < neededBytes) {
            stop();
            neededBytes = byteCount;
            CompletableFuture<Boolean> over = new CompletableFuture<>();
            wait = over;
            monitor.later(() -> submit(byteCount, over));
        }
    }

    private void submit(int byteCount, CompletableFuture<Boolean> over) {
        Operation<?> room = BufferPool.submitAwaitRoom(byteCount, (_, cancelled) -> applyUnless(cancelled, this::stop));
        var _ = over.thenRun(room::cancel);
        Operation<?> close = transport.submitAwaitClose((_, cancelled) -> applyUnless(cancelled, onTransportClosed));
        var _ = over.thenRun(close::cancel);
    }

    private void applyUnless(@Nullable Throwable cancelled, Runnable change) {
        if (cancelled == null) {
            monitor.update(change);
        }
    }

    void stop() {
        if (wait instanceof CompletableFuture<Boolean> over) {
            wait = null;
            monitor.later(() -> over.complete(true));
        }
    }
}
