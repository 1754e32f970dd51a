package dev.ringlet.net;

import dev.ringlet.RingRuntime;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.net.BindException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import org.jspecify.annotations.Nullable;

/**
 * Accepts on every loop of a runtime, and runs a handler for each connection on that connection's loop. Any thread may
 * use it. It closes each stream when its handler is done, and outlives handlers that fail and accepts that fail.
 *
 * <p>While {@linkplain dev.ringlet.io.BufferPool buffer memory} is nearly used up, new clients wait. When it is used up,
 * {@code receive} on the server's streams waits too, where on other streams it fails.
 */
public final class TcpServer extends SocketServer<InetSocketAddress> implements AsyncCloseable {
    /** Serves connections. It is called on every loop, and must not block. */
    @FunctionalInterface
    public interface Handler {
        /**
         * Starts serving a stream, and returns a stage that is done when the stream may be closed.
         *
         * <p>A cancel or an {@link IOException}, which any client can cause, is logged at debug level. That does not go
         * for the failure of a file, a connect, a bind or a name lookup, which is a warning like all other failures. A
         * server gives at most ten warnings a minute for each class of exception, and logs the rest at debug level.
         */
        CompletionStage<?> handle(TcpStream stream) throws Exception;
    }

    private TcpServer(Server<TcpStream> server) {
        super(server);
    }

    /**
     * Binds, and completes once every loop accepts. Port 0 picks a free port. It fails with {@link BindException} if
     * the address is taken, even by another Ringlet server. After a cancel the server is closed. A start that
     * fails has served no client.
     */
    public static Operation<TcpServer> submitStart(
            RingRuntime runtime,
            InetSocketAddress address,
            ServerOptions options,
            Handler handler,
            Completion<TcpServer> completion) {
        Objects.requireNonNull(handler, "handler");
        return Server.<TcpStream, TcpServer>submitStart(
                runtime,
                (loop, bound) -> TcpBinding.bind(loop, address, options, bound),
                options,
                handler::handle,
                TcpServer::new,
                completion);
    }

    /** The future form of {@link #submitStart}. */
    public static IoFuture<TcpServer> startAsync(
            RingRuntime runtime, InetSocketAddress address, ServerOptions options, Handler handler) {
        return IoFuture.start(done -> submitStart(runtime, address, options, handler, done));
    }

    /** Starts with the default settings. */
    public static IoFuture<TcpServer> startAsync(RingRuntime runtime, InetSocketAddress address, Handler handler) {
        return startAsync(runtime, address, ServerOptions.defaults(), handler);
    }

    // These only repeat the inherited methods, since a line of the API dump is never removed.

    @Override
    public InetSocketAddress localAddress() {
        return super.localAddress();
    }

    @Override
    public int connectionCount() {
        return super.connectionCount();
    }

    @Override
    public long acceptedCount() {
        return super.acceptedCount();
    }

    @Override
    public long heldBackCount() {
        return super.heldBackCount();
    }

    @Override
    public int waitingCount() {
        return super.waitingCount();
    }

    @Override
    public Operation<@Nullable Void> submitShutdown(Duration grace, Completion<@Nullable Void> completion) {
        return super.submitShutdown(grace, completion);
    }

    @Override
    public IoFuture<@Nullable Void> shutdownAsync(Duration grace) {
        return super.shutdownAsync(grace);
    }

    @Override
    public CompletableFuture<@Nullable Void> closed() {
        return super.closed();
    }

    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        return super.submitClose(completion);
    }

    @Override
    public void close() {
        super.close();
    }

    @Override
    public String toString() {
        return super.toString();
    }
}
