package dev.ringlet.tls;

import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Operation;
import org.jspecify.annotations.Nullable;

/** Lets a connection that the pool has refused advance again when there is room. The monitor's lock guards it. */
final class PoolWait {
    private final Monitor monitor;
    private @Nullable Operation<?> wait;
    private int neededBytes;

    PoolWait(Monitor monitor) {
        this.monitor = monitor;
    }

    /** If both directions were refused, it waits for the smaller need. */
    void start(BufferLimitException refusal) {
        if (wait == null || refusal.neededBytes() < neededBytes) {
            stop();
            neededBytes = refusal.neededBytes();
            wait = BufferPool.submitAwaitRoom(neededBytes, (_, cancelled) -> {
                if (cancelled == null) {
                    monitor.update(this::stop);
                }
            });
        }
    }

    void stop() {
        if (wait != null) {
            wait.cancel();
            wait = null;
        }
    }
}
