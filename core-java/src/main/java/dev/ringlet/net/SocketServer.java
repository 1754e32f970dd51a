package dev.ringlet.net;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import java.net.SocketAddress;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * A running {@link TcpServer} or {@link UnixServer}. Any thread may use it.
 *
 * <p>Its end has three steps, which come in this order: {@link #stopping}, {@link #graceEnded} and {@link #closed}. What
 * depends on them may run on any thread, and must not block.
 *
 * @param <A> the kind of address
 */
public abstract sealed class SocketServer<A extends SocketAddress> implements AsyncCloseable
        permits TcpServer, UnixServer {
    private final Server<? extends SocketStream<A>> server;

    SocketServer(Server<? extends SocketStream<A>> server) {
        this.server = server;
    }

    /** Returns the address that the server is bound to, with the port that the system chose. */
    @SuppressWarnings("unchecked") // A listener has the same kind of address as its streams.
    public A localAddress() {
        return (A) server.localAddress();
    }

    /** Returns the number of connections that are being handled. */
    public int connectionCount() {
        return server.connections.count();
    }

    /** Returns the number of connections that the server has accepted since it started. */
    public long acceptedCount() {
        return server.connections.acceptedCount();
    }

    /**
     * Returns how many of the accepted connections had to wait before they were handled, because the server had its
     * {@linkplain ServerOptions#withMaxConnections maximum} or buffer memory was nearly used up.
     */
    public long heldBackCount() {
        return server.connections.heldBackCount();
    }

    /**
     * Returns the number of connections that are held back now. Until a stop, that is one for each listener at most, with
     * others behind it.
     */
    public int waitingCount() {
        return server.connections.waitingCount();
    }

    /**
     * Stops accepting, {@linkplain SocketStream#submitAwaitServerStop tells the handlers}, gives them {@code grace} to
     * finish, and closes the streams of the rest, which fails their pending operations. It completes when every socket
     * is closed and the address is free, and cannot be cancelled.
     *
     * <p>Unless the grace is zero, clients that have connected but are not yet handled still get a handler, if buffer memory
     * allows. That handler is told of the stop after one poll, so it can read what its client has sent.
     */
    public Operation<@Nullable Void> submitShutdown(Duration grace, Completion<@Nullable Void> completion) {
        return server.submitShutdown(grace, completion);
    }

    /** The future form of {@link #submitShutdown}. */
    public IoFuture<@Nullable Void> shutdownAsync(Duration grace) {
        return server.drain(grace);
    }

    /** Returns a stage that is done once a stop has begun, by the server's own methods or by its runtime's. */
    public CompletableFuture<@Nullable Void> stopping() {
        return server.stopping.future();
    }

    /**
     * Returns a stage that is done once a stop's grace is over or the runtime closes, and at the latest when the server has
     * closed. A blocked loop does not delay it. What depends on it runs before the remaining streams are closed, and so
     * does a task that it gives to a stream's loop.
     */
    public CompletableFuture<@Nullable Void> graceEnded() {
        return server.graceEnded.future();
    }

    /** Returns a stage that is done once the server has closed, by its own methods or with its runtime. */
    public CompletableFuture<@Nullable Void> closed() {
        return server.closed();
    }

    /** Shuts down with no grace. */
    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        return submitShutdown(Duration.ZERO, completion);
    }

    /** Shuts down with no grace. Off a loop, it waits until the address is free. On a loop, the next start does. */
    @Override
    public void close() {
        server.close();
    }

    @Override
    public String toString() {
        return getClass().getSimpleName() + "[" + localAddress() + "]";
    }
}
