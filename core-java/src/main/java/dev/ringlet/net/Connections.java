package dev.ringlet.net;

import dev.ringlet.loop.Log;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/** The connections that one server is handling, up to its limit. Thread-safe. */
final class Connections {
    private final int limit;
    private final TcpServer.Handler handler;
    private final Set<TcpStream> open = Collections.newSetFromMap(new IdentityHashMap<>());
    // One for each listener at most: it accepts again only after its stream got a place.
    private final Queue<Waiting> waiting = new ArrayDeque<>();
    private final CompletableFuture<Boolean> drained = new CompletableFuture<>();
    private boolean draining;

    private record Waiting(TcpStream stream, Runnable admitted) {}

    Connections(int limit, TcpServer.Handler handler) {
        this.limit = limit;
        this.handler = handler;
    }

    static Throwable unwrap(Throwable failure) {
        return failure instanceof CompletionException && failure.getCause() instanceof Throwable cause
                ? cause
                : failure;
    }

    /** Serves the stream once there is a place, and then runs {@code admitted}. A draining server closes it instead. */
    void offer(TcpStream stream, Runnable admitted) {
        boolean refused;
        synchronized (this) {
            refused = draining;
            if (!refused && open.size() >= limit) {
                waiting.add(new Waiting(stream, admitted));
                return;
            } else if (!refused) {
                open.add(stream);
            }
        }
        if (refused) {
            stream.close();
        } else {
            admit(new Waiting(stream, admitted));
        }
    }

    private void admit(Waiting next) {
        if (!next.stream.resource.execute(() -> serve(next.stream))) {
            close(next.stream);
        }
        next.admitted.run();
    }

    private void serve(TcpStream stream) {
        try {
            var _ = handler.handle(stream).whenComplete((_, failure) -> handled(stream, failure));
        } catch (Throwable failure) {
            handled(stream, failure);
        }
    }

    private void handled(TcpStream stream, @Nullable Throwable failure) {
        if (failure != null) {
            Throwable cause = unwrap(failure);
            boolean routine = cause instanceof IOException
                    || cause instanceof UncheckedIOException
                    || cause instanceof CancellationException;
            Log.write(
                    routine ? System.Logger.Level.DEBUG : System.Logger.Level.WARNING,
                    "The handler of " + stream + " failed",
                    cause);
        }
        close(stream);
    }

    private void close(TcpStream stream) {
        stream.submitClose((_, _) -> {
            Waiting next;
            synchronized (this) {
                next = open.remove(stream) ? waiting.poll() : null;
                if (next != null) {
                    open.add(next.stream);
                }
            }
            if (next != null) {
                admit(next);
            }
            completeIfDrained();
        });
    }

    synchronized int count() {
        return open.size();
    }

    /** Takes no more connections. The future completes when none is left. */
    CompletableFuture<?> drain() {
        List<Waiting> unserved;
        synchronized (this) {
            draining = true;
            unserved = List.copyOf(waiting);
            waiting.clear();
        }
        unserved.forEach(next -> next.stream.close());
        completeIfDrained();
        return drained;
    }

    void closeAll() {
        List<TcpStream> streams;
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
