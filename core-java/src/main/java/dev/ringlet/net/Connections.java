package dev.ringlet.net;

import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Log;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * The connections that one server is handling, up to its limit and while buffer memory lasts. Thread-safe.
 *
 * @param <S> the kind of stream
 */
final class Connections<S extends SocketStream<?>> {
    private static final int RESERVE_DIVISOR = 8;
    private static final long MAX_RESERVE_BYTES = 16 << 20;

    private final int limit;
    private final Handler<S> handler;
    // Those that are handled, and those that a stop has turned away, until they have closed.
    private final Set<S> open = Collections.newSetFromMap(new IdentityHashMap<>());
    // Until a stop, one for each listener at most: it accepts again only after its stream got a place.
    private final Queue<Waiting<S>> waiting = new ArrayDeque<>();
    private final CompletableFuture<Boolean> drained = new CompletableFuture<>();
    private final AtomicBoolean warned = new AtomicBoolean();
    private final HandlerFailures failures = new HandlerFailures();
    // Stands for the wait for buffer memory, which ends when this is completed.
    private @Nullable CompletableFuture<Boolean> roomWait;
    private Phase phase = Phase.RUNNING;
    private boolean isAccepting = true;
    // Accepted, and on their way to a loop.
    private int expected;
    private long accepted;
    private long heldBack;

    private enum Phase {
        RUNNING,
        /** The handlers have been told of the stop. Streams that still arrive are served, unless memory is short. */
        STOPPING,
        /** The grace is over, and no further stream is served. */
        CLOSING
    }

    interface Handler<S> {
        CompletionStage<?> handle(S stream) throws Exception;
    }

    private record Waiting<S>(S stream, Runnable admitted) {}

    Connections(int limit, Handler<S> handler) {
        this.limit = limit;
        this.handler = handler;
    }

    /** Announces an {@link #offer}, which a stop then waits for. */
    synchronized void expect() {
        expected++;
    }

    /** Serves the stream once there is a place, and then runs {@code admitted}. After the grace it is closed instead. */
    void offer(S stream, Runnable admitted) {
        Waiting<S> arrival = new Waiting<>(stream, admitted);
        boolean refused;
        boolean served;
        synchronized (this) {
            accepted++;
            expected--;
            refused = phase == Phase.CLOSING;
            served = !refused && waiting.isEmpty() && hasPlace();
            if (served || refused) {
                open.add(stream);
            } else {
                heldBack++;
                waiting.add(arrival);
            }
        }
        if (served) {
            admit(arrival);
        } else if (refused) {
            close(stream);
        } else {
            // Its loop may close it while it waits.
            stream.resource.whenClosed(() -> forget(arrival));
            admitWaiting();
        }
    }

    private void forget(Waiting<S> closed) {
        boolean wasWaiting;
        synchronized (this) {
            wasWaiting = waiting.remove(closed);
        }
        if (wasWaiting) {
            admitWaiting();
            closed.admitted.run();
            completeIfDrained();
        }
    }

    // The last of the buffer memory is kept for the connections that are being served, if there are any.
    private boolean hasPlace() {
        return open.isEmpty() || (open.size() < limit && BufferPool.headroomBytes() >= reserveBytes());
    }

    private static long reserveBytes() {
        return Math.min(BufferPool.limitBytes() / RESERVE_DIVISOR, MAX_RESERVE_BYTES);
    }

    /**
     * Admits the streams that have a place, and waits for memory exactly while that is all which the next one lacks. A
     * stopping server does not wait for memory, and closes such a stream.
     */
    private void admitWaiting() {
        Waiting<S> next;
        CompletableFuture<Boolean> before;
        CompletableFuture<Boolean> after;
        while (true) {
            boolean hasPlace;
            synchronized (this) {
                next = waiting.peek();
                hasPlace = hasPlace();
                if (next == null || (!hasPlace && (phase == Phase.RUNNING || open.size() >= limit))) {
                    before = roomWait;
                    if (next == null || open.size() >= limit) {
                        roomWait = null;
                    } else if (before == null || before.isDone()) {
                        roomWait = new CompletableFuture<>();
                    } else {
                        return;
                    }
                    after = roomWait;
                    break;
                }
                open.add(waiting.remove().stream);
            }
            if (hasPlace) {
                admit(next);
            } else {
                close(next.stream);
            }
        }
        if (before != null) {
            before.complete(false);
        }
        if (next != null && after != null) {
            awaitRoom(next.stream, after);
        }
    }

    private void awaitRoom(S next, CompletableFuture<Boolean> over) {
        if (!warned.getAndSet(true)) {
            Log.warn(
                    "New clients of " + next.localAddress()
                            + " wait, since buffer memory is nearly used up; see -Dringlet.bufferMemory",
                    null);
        }
        Operation<?> wait = BufferPool.submitAwaitRoom(reserveBytes(), (_, _) -> {
            if (over.complete(true)) {
                admitWaiting();
            }
        });
        var _ = over.thenRun(wait::cancel);
    }

    private void admit(Waiting<S> next) {
        if (!next.stream.resource.execute(() -> serve(next.stream))) {
            close(next.stream);
        }
        next.admitted.run();
    }

    private void serve(S stream) {
        // A receive that failed would end the handler, and with it the connection.
        stream.resource.waitForMemory();
        try {
            var _ = handler.handle(stream).whenComplete((_, failure) -> handled(stream, failure));
        } catch (Throwable failure) {
            handled(stream, failure);
        }
        if (isStopping()) {
            // A task first, since the handler may have left its first read to one.
            stream.resource.executeLater(() -> announceAfterPoll(stream));
        }
    }

    private synchronized boolean isStopping() {
        return phase != Phase.RUNNING;
    }

    private static void announceAfterPoll(SocketStream<?> stream) {
        // A loop that refuses has closed the stream.
        var _ = stream.resource.loop().afterNextPoll(() -> StopWait.announce(List.of(stream)));
    }

    private void handled(S stream, @Nullable Throwable failure) {
        if (failure != null) {
            failures.log(stream, failure, stream.resource.loop().nowNanos());
        }
        close(stream);
    }

    private void close(S stream) {
        stream.submitClose((_, _) -> {
            synchronized (this) {
                open.remove(stream);
            }
            admitWaiting();
            completeIfDrained();
        });
    }

    synchronized int count() {
        return open.size();
    }

    synchronized int waitingCount() {
        return waiting.size();
    }

    synchronized long acceptedCount() {
        return accepted;
    }

    synchronized long heldBackCount() {
        return heldBack;
    }

    /** Tells the handlers that the server is stopping, on the first call only. */
    void announceStop() {
        List<S> served;
        synchronized (this) {
            if (phase != Phase.RUNNING) {
                return;
            }
            phase = Phase.STOPPING;
            served = List.copyOf(open);
        }
        StopWait.announce(served);
        // This ends the wait for memory.
        admitWaiting();
    }

    /** Call when the listeners have closed. The future completes when no connection is left. */
    CompletableFuture<?> drain() {
        synchronized (this) {
            isAccepting = false;
        }
        completeIfDrained();
        return drained;
    }

    /** Closes each stream in a task of its loop, behind those that are queued there. */
    void closeAll() {
        List<S> streams;
        synchronized (this) {
            phase = Phase.CLOSING;
            waiting.forEach(unserved -> open.add(unserved.stream));
            waiting.clear();
            streams = List.copyOf(open);
        }
        streams.forEach(stream -> stream.resource.executeLater(() -> close(stream)));
    }

    private void completeIfDrained() {
        boolean done;
        synchronized (this) {
            done = !isAccepting && expected == 0 && open.isEmpty() && waiting.isEmpty();
        }
        if (done) {
            drained.complete(true);
        }
    }
}
