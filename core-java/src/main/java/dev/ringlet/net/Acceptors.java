package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import dev.ringlet.loop.LoopTimer;
import dev.ringlet.os.Os;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * One server's listeners, and the accept loop of each. Thread-safe.
 *
 * @param <S> the kind of stream
 */
final class Acceptors<S extends SocketStream<?>> {
    private static final long RETRY_NANOS = 50_000_000;
    private static final long WARN_EVERY_NANOS = TimeUnit.MINUTES.toNanos(1);
    /** With fewer descriptors free, one burst of clients could take them all, even before the first is served. */
    private static final int FEW_DESCRIPTORS = 8192;

    private static final int MAX_LEFT_TO_JVM = 32;
    private static final int MAX_LEFT_TO_HANDLERS = 128;
    private static final int LAST_ACCEPTS_PER_POLL = 64;

    private final LoopGroup group;
    private final Binding<S> binding;
    private final ServerOptions options;
    private final Connections<S> connections;
    private final List<SocketListener<?, S>> listeners = new CopyOnWriteArrayList<>();
    private final Set<Loop> covered = Collections.newSetFromMap(new WeakHashMap<>());
    private final AtomicLong nextWarningNanos = new AtomicLong();
    // A class that fails to load or to initialise for want of a descriptor stays broken. It is 0 where they are plenty.
    private final int leftToJvm;
    private final CompletableFuture<Boolean> accepting = new CompletableFuture<>();
    private final CompletableFuture<Boolean> allClosed = new CompletableFuture<>();
    private final AtomicBoolean stopped = new AtomicBoolean();

    Acceptors(LoopGroup group, Binding<S> binding, ServerOptions options, Connections<S> connections) {
        this.group = group;
        this.binding = binding;
        this.options = options;
        this.connections = connections;
        covered.add(binding.first().resource.loop());
        int free = Os.freeDescriptors();
        leftToJvm = free < FEW_DESCRIPTORS ? Math.clamp(free / 4, 1, MAX_LEFT_TO_JVM) : 0;
    }

    /** Gives every loop a listener. Clients wait in the backlogs until {@link #beginAccepting}. */
    CompletableFuture<?> start() {
        adopt(binding.first());
        return CompletableFuture.allOf(group.loops().stream().map(this::cover).toArray(CompletableFuture<?>[]::new));
    }

    void beginAccepting() {
        accepting.complete(true);
    }

    /** Gives a loop a listener. Completes with whether it needed one. */
    CompletableFuture<Boolean> cover(Loop loop) {
        synchronized (covered) {
            if (!binding.isShared() || stopped.get() || !covered.add(loop)) {
                return CompletableFuture.completedFuture(false);
            }
        }
        // A retired loop left its listener with another, since closing one resets the connections in its backlog.
        Set<Loop> seen = new HashSet<>();
        for (SocketListener<?, S> listener : listeners) {
            if (!seen.add(listener.resource.loop())) {
                return IoFuture.<@Nullable Void>start(done -> listener.resource.submitMove(loop, done))
                        .thenApply(_ -> true);
            }
        }
        return binding.bindAnother((EventLoop) loop.facade()).thenApply(listener -> {
            adopt(listener);
            return true;
        });
    }

    private void adopt(SocketListener<?, S> listener) {
        listener.setMaxQueuedAccepts(leftToJvm > 0 ? 1 : options.maxQueuedAccepts);
        listeners.add(listener);
        listener.resource.whenClosed(() -> {
            listeners.remove(listener);
            if (listeners.isEmpty()) {
                allClosed.complete(true);
            }
        });
        if (stopped.get()) {
            listener.close();
        } else {
            var _ = accepting.thenRun(() -> accept(listener));
        }
    }

    private void accept(SocketListener<?, S> listener) {
        if (leftToJvm > 0 && listener.isOpen() && spareDescriptors() <= 0) {
            retryLater(listener, new IOException("Too many open files: the last are left to the open connections"));
            return;
        }
        listener.submitAccept((stream, failure) -> {
            if (stream != null) {
                place(stream, () -> accept(listener));
            } else if (listener.isOpen()) {
                retryLater(listener, failure);
            }
        });
    }

    /** Each open connection may need one more, for a file or a call of its own. With none open, one is always accepted. */
    private int spareDescriptors() {
        int open = connections.count();
        return open == 0 ? 1 : Os.freeDescriptors() + 1 - leftToJvm - Math.min(open, MAX_LEFT_TO_HANDLERS);
    }

    private void place(S stream, Runnable acceptNext) {
        connections.expect();
        if (!binding.isShared() && group.pick() instanceof Loop target) {
            // The stream has no request yet, so this takes no trip through the driver.
            stream.resource.submitMove(target, (_, _) -> connections.offer(stream, acceptNext));
        } else {
            connections.offer(stream, acceptNext);
        }
    }

    // Usually the process has run out of descriptors, which lasts. Retrying at once would spin, and logging each would
    // flood.
    private void retryLater(SocketListener<?, S> listener, @Nullable Throwable failure) {
        Loop loop = listener.resource.loop();
        LoopTimer.after(loop, RETRY_NANOS, () -> accept(listener), () -> {});
        long due = nextWarningNanos.get();
        if (loop.nowNanos() >= due && nextWarningNanos.compareAndSet(due, loop.nowNanos() + WARN_EVERY_NANOS)) {
            Log.warn("Cannot accept on " + listener.localAddress() + "; retrying until it works", failure);
        }
    }

    /** Completes when the last listener has closed, by a stop or with its loop. */
    CompletableFuture<?> allClosed() {
        return allClosed;
    }

    /** Closes each listener once the clients in its backlog are accepted. */
    void stopAfterBacklogs() {
        if (stopped.getAndSet(true)) {
            return;
        }
        if (binding.first().localAddress() instanceof InetSocketAddress address) {
            // A successor's bind waits for the port from now on.
            Completion<@Nullable Void> freed = ClosingPorts.add(address.getPort(), (_, _) -> {});
            var _ = allClosed.thenRun(() -> freed.complete(null, null));
        }
        for (SocketListener<?, S> listener : listeners) {
            new LastAccepts<>(listener, this::lastAcceptsPerPoll, stream -> place(stream, () -> {})).start();
        }
    }

    private int lastAcceptsPerPoll() {
        if (leftToJvm == 0) {
            return LAST_ACCEPTS_PER_POLL;
        }
        return Math.clamp(spareDescriptors(), 0, LAST_ACCEPTS_PER_POLL);
    }

    /** Closes the listeners, which resets the clients in their backlogs. */
    void stop() {
        stopped.set(true);
        listeners.forEach(listener -> listener.submitClose((_, _) -> {}));
    }

    void closeAndWait() {
        listeners.forEach(SocketListener::close);
    }
}
