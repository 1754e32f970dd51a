package dev.ringlet.http.server;

import dev.ringlet.EventLoop;
import dev.ringlet.LoopLocal;
import dev.ringlet.http.internal.Backlog;
import java.util.concurrent.TimeUnit;

/**
 * Starts the handlers of one loop. Usually that is at once, inside the read that brought the request. Once handlers take
 * most of the loop's time, requests wait here and not in their sockets, and the loop polls between handlers. So it sees
 * which clients have left, and their requests cost it no work.
 */
final class HandlerQueue {
    static final LoopLocal<HandlerQueue> OF_LOOP = new LoopLocal<>(HandlerQueue::new);

    private static final long NANOS_BETWEEN_POLLS = TimeUnit.MILLISECONDS.toNanos(5);

    // A few slow handlers, as when classes are loading, are no overload.
    private static final long BUSY_NANOS_TO_QUEUE = 10 * NANOS_BETWEEN_POLLS;

    // Beyond it, each new request first runs the oldest, and so further ones wait in their sockets.
    private static final int MAX_QUEUED = 16_384;

    final Backlog<ServerCall> backlog;
    private final EventLoop loop;
    private final Runnable startQueued = this::startQueued;

    // Grows while a handler runs, and falls while none does.
    private long busyNanos;
    private long lastEndNanos;
    private boolean awaitsPoll;

    private HandlerQueue(EventLoop loop) {
        this.loop = loop;
        backlog = new Backlog<>(loop);
        lastEndNanos = loop.nanoTime();
    }

    void offer(ServerCall call) {
        long now = loop.nanoTime();
        if (!awaitsPoll && busyNanos - (now - lastEndNanos) < BUSY_NANOS_TO_QUEUE) {
            start(call, now);
            return;
        }
        backlog.requests.add(call);
        if (backlog.requests.size() > MAX_QUEUED) {
            startInTurn(backlog.requests.removeFirst(), now);
        }
        if (!awaitsPoll) {
            loop.afterNextPoll(startQueued);
            awaitsPoll = true;
        }
    }

    private void startInTurn(ServerCall call, long now) {
        Runnable retry = () -> {
            if (call.state == ExchangeState.QUEUED) {
                offer(call);
            }
        };
        if (!call.stream.defersHandler(retry)) {
            start(call, now);
        }
    }

    private void start(ServerCall call, long now) {
        busyNanos = Math.max(busyNanos - (now - lastEndNanos), 0);
        call.startHandler();
        lastEndNanos = loop.nanoTime();
        busyNanos += Math.min(lastEndNanos - now, NANOS_BETWEEN_POLLS);
    }

    private void startQueued() {
        try {
            long end = loop.nanoTime() + NANOS_BETWEEN_POLLS;
            for (long now; !backlog.requests.isEmpty() && (now = loop.nanoTime()) - end < 0; ) {
                startInTurn(backlog.next(), now);
            }
        } finally {
            awaitsPoll = !backlog.requests.isEmpty();
            if (awaitsPoll) {
                loop.afterNextPoll(startQueued);
            } else {
                // The loop has caught up.
                busyNanos = 0;
            }
        }
    }
}
