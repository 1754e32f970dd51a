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
    private final Set<S> open = Collections.newSetFromMap(new IdentityHashMap<>());
    // One for each listener at most: it accepts again only after its stream got a place.
    private final Queue<Waiting<S>> waiting = new ArrayDeque<>();
    private final CompletableFuture<Boolean> drained = new CompletableFuture<>();
    private final AtomicBoolean warned = new AtomicBoolean();
    private final HandlerFailures failures = new HandlerFailures();
    // Stands for the wait for buffer memory, which ends when this is completed.
    private @Nullable CompletableFuture<Boolean> roomWait;
    private boolean draining;
    private long accepted;
    private long heldBack;

    interface Handler<S> {
        CompletionStage<?> handle(S stream) throws Exception;
    }

    private record Waiting<S>(S stream, Runnable admitted) {}

    Connections(int limit, Handler<S> handler) {
        this.limit = limit;
        this.handler = handler;
    }

    /** Serves the stream once there is a place, and then runs {@code admitted}. A draining server closes it instead. */
    void offer(S stream, Runnable admitted) {
        Waiting<S> arrival = new Waiting<>(stream, admitted);
        boolean refused;
        boolean served;
        synchronized (this) {
            accepted++;
            refused = draining;
            served = !refused && waiting.isEmpty() && hasPlace();
            if (served) {
                open.add(stream);
            } else if (!refused) {
                heldBack++;
                waiting.add(arrival);
            }
        }
        if (served) {
            admit(arrival);
        } else if (refused) {
            stream.close();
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
        }
    }

    // The last of the buffer memory is kept for the connections that are being served, if there are any.
    private boolean hasPlace() {
        return open.isEmpty() || (open.size() < limit && BufferPool.headroomBytes() >= reserveBytes());
    }

    private static long reserveBytes() {
        return Math.min(BufferPool.limitBytes() / RESERVE_DIVISOR, MAX_RESERVE_BYTES);
    }

    /** Admits the streams that have a place, and waits for memory exactly while that is all which the next one lacks. */
    private void admitWaiting() {
        Waiting<S> next;
        CompletableFuture<Boolean> before;
        CompletableFuture<Boolean> after;
        while (true) {
            synchronized (this) {
                next = waiting.peek();
                if (next == null || !hasPlace()) {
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
            admit(next);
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

    /** Takes no more connections, and tells the handlers of the open ones. The future completes when none is left. */
    CompletableFuture<?> drain() {
        List<Waiting<S>> unserved;
        List<S> served;
        synchronized (this) {
            draining = true;
            unserved = List.copyOf(waiting);
            waiting.clear();
            served = List.copyOf(open);
        }
        unserved.forEach(next -> next.stream.close());
        // With nobody waiting, this ends the wait for memory.
        admitWaiting();
        StopWait.announce(served);
        completeIfDrained();
        return drained;
    }

    void closeAll() {
        List<S> streams;
        synchronized (this) {
            streams = List.copyOf(open);
        }
        streams.forEach(this::close);
    }

    private void completeIfDrained() {
        boolean done;
        synchronized (this) {
            done = draining && open.isEmpty();
        }
        if (done) {
            drained.complete(true);
        }
    }
}
