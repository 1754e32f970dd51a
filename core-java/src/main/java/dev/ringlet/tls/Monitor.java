package dev.ringlet.tls;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import dev.ringlet.io.RentStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The one lock of a connection. Each event changes some state and then lets the connection advance. Calls to the
 * transport and to users are put off until the lock is released, since they may call back in.
 */
final class Monitor {
    private final Runnable advance;
    private final RentStream transport;
    private @Nullable List<Runnable> deferred;

    Monitor(RentStream transport, Runnable advance) {
        this.transport = transport;
        this.advance = advance;
    }

    /** Any thread may call it, except under the lock. If {@code change} throws, it must have changed nothing. */
    void update(Runnable change) {
        List<Runnable> due;
        synchronized (this) {
            change.run();
            advance.run();
            due = deferred;
            deferred = null;
        }
        if (due != null) {
            runFrom(due, 0);
        }
    }

    /** Under the lock: runs the action once the lock is released. */
    void later(Runnable action) {
        if (deferred == null) {
            deferred = new ArrayList<>(2);
        }
        deferred.add(action);
    }

    /** Under the lock: completes an operation once the lock is released. */
    <T extends @Nullable Object> void complete(
            Completion<T> completion, @Nullable T result, @Nullable Throwable failure) {
        later(() -> Completion.deliver(completion, result, failure));
    }

    /** Under the lock: completes and forgets every waiter. */
    void completeAll(List<Completion<@Nullable Void>> waiters, @Nullable Throwable failure) {
        for (Completion<@Nullable Void> waiter : waiters) {
            this.<@Nullable Void>complete(waiter, null, failure);
        }
        waiters.clear();
    }

    /** Applies {@code change} after the delay, unless the returned action is run first. */
    Runnable after(Duration delay, Runnable change) {
        EventLoop loop = TlsStream.loopOf(transport);
        if (loop != null) {
            try {
                Future<?> timer =
                        loop.schedule(() -> update(change), TimeUnit.NANOSECONDS.convert(delay), TimeUnit.NANOSECONDS);
                return () -> timer.cancel(false);
            } catch (RejectedExecutionException e) {
                // The loop is closing.
            }
        }
        return Timers.after(delay, () -> update(change));
    }

    /** The clock of the transport's loop. Without a loop it stands still. */
    long nanoTime() {
        return TlsStream.loopOf(transport) instanceof EventLoop loop ? loop.nanoTime() : 0;
    }

    /** Under the lock: applies {@code change} once the transport's loop, if there is one, has polled again. */
    void afterNextPoll(Runnable change) {
        if (TlsStream.loopOf(transport) instanceof EventLoop loop) {
            try {
                loop.afterNextPoll(() -> update(change));
                return;
            } catch (RejectedExecutionException e) {
                // The loop has ended.
            }
        }
        change.run();
    }

    // A user's completion that throws must not keep the connection's other work from running.
    private static void runFrom(List<Runnable> actions, int index) {
        if (index < actions.size()) {
            try {
                actions.get(index).run();
            } finally {
                runFrom(actions, index + 1);
            }
        }
    }
}
