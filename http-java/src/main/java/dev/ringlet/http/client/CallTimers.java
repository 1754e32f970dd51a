package dev.ringlet.http.client;

import dev.ringlet.EventLoop;
import dev.ringlet.http.internal.Deadline;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The three timeouts of one call, each of which fails it, and its wait for a 100. */
final class CallTimers {
    // RFC 9110, 10.1.1: some servers never answer the expectation.
    private static final Duration CONTINUE_WAIT = Duration.ofSeconds(1);

    final Timeouts timeouts;

    private final Call call;
    private final EventLoop loop;
    private @Nullable Deadline whole;
    private @Nullable Deadline connect;
    private @Nullable Deadline pause;
    private @Nullable Deadline continueWait;

    // The start of the call, and later that of its wait for a connection.
    private long sinceNanos;

    /** Any thread may call it. The call's time counts from {@code startNanos}, however long its loop takes to start it. */
    CallTimers(Call call, EventLoop loop, Timeouts timeouts, long startNanos) {
        this.call = call;
        this.loop = loop;
        this.timeouts = timeouts;
        sinceNanos = startNanos;
    }

    void start() {
        if (Deadline.isFinite(timeouts.call())) {
            whole = new Deadline(loop, Deadline.Kind.CALLER, call::callTimedOut);
            whole.set(timeouts.call().minus(elapsed()));
        }
        if (Deadline.isFinite(timeouts.pause())) {
            pause = new Deadline(loop, Deadline.Kind.INPUT, call::pauseTimedOut);
        }
    }

    void startWaiting(Pool pool) {
        sinceNanos = loop.nanoTime();
        watchConnecting(pool, pool.generation());
    }

    boolean hasWaitedTooLong() {
        return elapsed().compareTo(timeouts.connect()) >= 0;
    }

    void stopWaiting() {
        Deadline.close(connect);
    }

    /** Starts or stops the timer for a pause. It starts afresh if the peer has just made progress. */
    void watchPause(boolean isWaitingForPeer, boolean isProgress) {
        if (pause != null && !isWaitingForPeer) {
            pause.clear();
        } else if (pause != null && (isProgress || !pause.isSet())) {
            pause.set(timeouts.pause());
        }
    }

    void stopTimingPauses() {
        Deadline.close(pause);
        pause = null;
    }

    void awaitContinue(Runnable giveUp) {
        Deadline.close(continueWait);
        Duration wait = Collections.min(List.of(CONTINUE_WAIT, timeouts.pause().dividedBy(2)));
        continueWait = new Deadline(loop, Deadline.Kind.PEER, giveUp).set(wait);
    }

    void close() {
        Deadline.close(whole);
        Deadline.close(connect);
        Deadline.close(continueWait);
        stopTimingPauses();
    }

    private void watchConnecting(Pool pool, int generation) {
        Runnable check = () -> {
            // To wait for a busy connection is not to connect.
            if (pool.isStalledSince(generation)) {
                call.connectTimedOut();
            } else {
                watchConnecting(pool, pool.generation());
            }
        };
        connect = new Deadline(loop, Deadline.Kind.PEER, check).set(timeouts.connect());
    }

    private Duration elapsed() {
        return Duration.ofNanos(loop.nanoTime() - sinceNanos);
    }
}
