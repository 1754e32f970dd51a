package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Settings;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import dev.ringlet.loop.LoopTimer;
import java.net.SocketAddress;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Starts and stops the server behind a {@link TcpServer} or a {@link UnixServer}. Thread-safe.
 *
 * @param <S> the kind of stream
 */
final class Server<S extends SocketStream<?>> implements LoopGroup.Service {
    final Connections<S> connections;
    final Milestone stopping = new Milestone();
    final Milestone graceEnded = new Milestone();

    private final LoopGroup group;
    private final Binding<S> binding;
    private final Acceptors<S> acceptors;
    private final AtomicBoolean isShutDown = new AtomicBoolean();
    private final CompletableFuture<@Nullable Void> closed = new CompletableFuture<>();

    private Server(LoopGroup group, Binding<S> binding, ServerOptions options, Connections.Handler<S> handler) {
        this.group = group;
        this.binding = binding;
        connections = new Connections<>(options.maxConnections, handler);
        acceptors = new Acceptors<>(group, binding, options, connections);
    }

    /** Binds on one of the runtime's loops, starts a server, and completes with the public object around it. */
    static <S extends SocketStream<?>, T extends AsyncCloseable> Operation<T> submitStart(
            RingRuntime runtime,
            BiConsumer<EventLoop, Completion<Binding<S>>> bind,
            ServerOptions options,
            Connections.Handler<S> handler,
            Function<Server<S>, T> wrap,
            Completion<T> completion) {
        Objects.requireNonNull(completion, "completion");
        LoopGroup group = LoopGroup.unwrap(runtime);
        AtomicBoolean cancelled = new AtomicBoolean();
        bind.accept(runtime.next(), (binding, failure) -> {
            if (binding == null) {
                completion.complete(null, failure);
            } else {
                Server<S> server = new Server<>(group, binding, options, handler);
                server.start(cancelled, wrap.apply(server), completion);
            }
        });
        return new Operation<>() {
            @Override
            public void cancel() {
                cancelled.set(true);
            }

            @Override
            public void giveBack(T server) {
                server.submitClose((_, _) -> {});
            }
        };
    }

    private <T> void start(AtomicBoolean cancelled, T result, Completion<T> completion) {
        group.services().add(this);
        var _ = acceptors.allClosed().thenRun(() -> {
            if (!isShutDown.get()) {
                shutdown(0);
            }
        });
        var _ = acceptors.start().whenComplete((_, failure) -> {
            if (failure == null && !cancelled.get()) {
                acceptors.beginAccepting();
                completion.complete(result, null);
                return;
            }
            Throwable cause = failure == null
                    ? new CancellationException("start was cancelled")
                    : HandlerFailures.unwrap(failure);
            submitShutdown(Duration.ZERO, (_, _) -> completion.complete(null, cause));
        });
    }

    SocketAddress localAddress() {
        return binding.first().localAddress();
    }

    @Override
    public void loopAdded(Loop loop) {
        var _ = acceptors.cover(loop).exceptionally(failure -> {
            Log.warn("The server on " + localAddress() + " cannot accept on " + loop, failure);
            return false;
        });
    }

    @Override
    public IoFuture<@Nullable Void> drain(Duration grace) {
        return IoFuture.<@Nullable Void>start(done -> submitShutdown(grace, done));
    }

    Operation<@Nullable Void> submitShutdown(Duration grace, Completion<@Nullable Void> completion) {
        shutdown(Settings.nanos("grace", grace));
        return submitAwaitClosed(completion);
    }

    CompletableFuture<@Nullable Void> closed() {
        return IoFuture.<@Nullable Void>start(this::submitAwaitClosed);
    }

    private Operation<@Nullable Void> submitAwaitClosed(Completion<@Nullable Void> completion) {
        var _ = closed.thenRun(() -> completion.complete(null, null));
        return Operation.<@Nullable Void>finished();
    }

    /** Shuts down with no grace. Off a loop, it waits until the address is free. */
    void close() {
        shutdown(0);
        acceptors.closeAndWait();
        if (Loop.current() == null) {
            binding.awaitRelease();
        }
    }

    @Override
    public void runtimeClosing() {
        stopping.reach();
        stopping.then(graceEnded::reach);
    }

    private void shutdown(long graceNanos) {
        boolean isFirst = !isShutDown.getAndSet(true);
        CompletableFuture<?> released = binding.release();
        stopping.reach();
        connections.announceStop();
        Loop timerLoop = group.pick();
        if (graceNanos == 0 || timerLoop == null) {
            endGrace();
        } else {
            acceptors.stopAfterBacklogs();
            LoopTimer grace = new Grace(timerLoop);
            grace.start(graceNanos);
            var _ = closed.thenRun(grace::cancelTimer);
        }
        if (isFirst) {
            var _ = acceptors
                    .allClosed()
                    .thenCompose(_ -> CompletableFuture.allOf(released, connections.drain()))
                    .whenComplete((_, _) -> afterGrace(this::finish));
        }
    }

    private void endGrace() {
        acceptors.stop();
        afterGrace(connections::closeAll);
    }

    /** Runs an action after all that depends on the stop and on the end of the grace, which comes now. */
    private void afterGrace(Runnable action) {
        graceEnded.then(action);
        stopping.then(graceEnded::reach);
    }

    private void finish() {
        group.services().remove(this);
        closed.complete(null);
    }

    /** Ends the grace on time even if its loop is blocked, and outlives that loop. */
    private final class Grace extends LoopTimer {
        Grace(Loop loop) {
            super(loop);
        }

        @Override
        protected boolean firesAnywhere() {
            return true;
        }

        @Override
        protected void fire() {
            endGrace();
        }

        @Override
        protected void abort() {
            if (group.pick() instanceof Loop other && !other.lifecycle().isShutdown()) {
                restartOn(other);
            } else {
                endGrace();
            }
        }
    }
}
