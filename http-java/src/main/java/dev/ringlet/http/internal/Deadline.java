package dev.ringlet.http.internal;

import dev.ringlet.EventLoop;
import dev.ringlet.io.BufferPool;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A timeout that is moved far more often than it expires. Moving it later touches no timer: the old timer fires, sees
 * the new time and sets itself again.
 */
public final class Deadline implements Runnable {
    private static final long LONGEST_SECONDS = TimeUnit.DAYS.toSeconds(100 * 365);
    private static final long LEAST_EXTENSION_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

    /** What is timed. */
    public enum Kind {
        /** A caller's own limit, which expires on time. */
        CALLER,
        /** A peer. A busy loop may not have seen what that did in time, so the loop polls once more first. */
        PEER,
        /** A peer's input. It is not the peer's fault while the pool has no room to receive that. */
        INPUT
    }

    private final EventLoop loop;
    private Kind kind;
    private final Runnable onExpiry;
    private @Nullable Future<?> timer;
    private long timerNanos;
    private long timeoutNanos;
    private long dueNanos;
    private boolean isSet;
    private boolean wasPoolFull;

    public Deadline(EventLoop loop, Kind kind, Runnable onExpiry) {
        this.loop = loop;
        this.kind = kind;
        this.onExpiry = onExpiry;
    }

    /** Tells whether the timeout is short enough ever to expire. */
    public static boolean isFinite(Duration timeout) {
        return timeout.toSeconds() < LONGEST_SECONDS;
    }

    /** Expires after {@code timeout} from now, and not at any time set before. */
    public Deadline set(Duration timeout) {
        isSet = false;
        wasPoolFull = false;
        if (isFinite(timeout)) {
            start(timeout.toNanos());
        }
        return this;
    }

    /** Changes what is timed from now on. */
    public void setKind(Kind timed) {
        kind = timed;
    }

    public boolean isSet() {
        return isSet;
    }

    public void clear() {
        isSet = false;
    }

    /** Clears a deadline, if there is one, and takes its timer off the loop. */
    public static void close(@Nullable Deadline deadline) {
        if (deadline != null) {
            deadline.clear();
            deadline.cancelTimer();
        }
    }

    @Override
    public void run() {
        timer = null;
        if (!isSet) {
            return;
        }
        long now = loop.nanoTime();
        long due = dueNanos;
        if (due - now > 0) {
            schedule(now);
        } else if (kind == Kind.CALLER) {
            expire(due);
        } else {
            loop.afterNextPoll(() -> expire(due));
        }
    }

    private void start(long nanos) {
        long now = loop.nanoTime();
        isSet = true;
        timeoutNanos = nanos;
        dueNanos = now + nanos;
        if (timer == null || dueNanos - timerNanos < 0) {
            schedule(now);
        }
    }

    private void expire(long due) {
        if (!isSet || dueNanos != due) {
            return;
        }
        boolean isPoolFull = kind == Kind.INPUT && BufferPool.headroomBytes() < Buffers.FREE_TO_RECEIVE;
        if (isPoolFull || wasPoolFull) {
            // The peer gets a whole timeout after the pool has room again.
            wasPoolFull = isPoolFull;
            start(Math.max(timeoutNanos, LEAST_EXTENSION_NANOS));
        } else {
            close(this);
            onExpiry.run();
        }
    }

    private void schedule(long now) {
        cancelTimer();
        timerNanos = dueNanos;
        try {
            timer = loop.schedule(this, dueNanos - now, TimeUnit.NANOSECONDS);
        } catch (RejectedExecutionException _) {
            // The loop is ending, and closes its sockets as it does.
            clear();
        }
    }

    private void cancelTimer() {
        if (timer != null) {
            timer.cancel(false);
            timer = null;
        }
    }
}
