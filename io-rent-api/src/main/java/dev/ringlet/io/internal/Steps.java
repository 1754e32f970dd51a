package dev.ringlet.io.internal;

import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The cancellation state of an operation made of others that run one after another. Thread-safe.
 *
 * <p>A step may complete, and the next one start, before the first one's handle is known. Tickets keep a late handle
 * from hiding a newer one.
 */
public final class Steps {
    private long latest;
    private @Nullable Runnable cancelLatest;
    private volatile boolean cancelled;

    /** Starts a step. {@code submit} returns the action that cancels it. */
    public void start(Supplier<Runnable> submit) {
        long ticket;
        synchronized (this) {
            ticket = ++latest;
            cancelLatest = null;
        }
        Runnable cancel = submit.get();
        synchronized (this) {
            if (ticket != latest) {
                return;
            }
            cancelLatest = cancel;
        }
        if (cancelled) {
            cancel.run();
        }
    }

    /** Cancels the running step, and every later one as it starts. */
    public void cancel() {
        Runnable cancel;
        synchronized (this) {
            cancelled = true;
            cancel = cancelLatest;
        }
        if (cancel != null) {
            cancel.run();
        }
    }

    public boolean isCancelled() {
        return cancelled;
    }
}
