package dev.ringlet.net;

import dev.ringlet.RingRuntime;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import java.net.BindException;
import java.net.UnixDomainSocketAddress;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import org.jspecify.annotations.Nullable;

/**
 * Does what a {@link TcpServer} does, on a Unix domain socket. One listener accepts, and hands the connections to all
 * loops of the runtime in turn. Any thread may use it.
 *
 * <p>It deletes its socket file as soon as it stops accepting, also when its runtime closes, so a successor can bind
 * while the last handlers finish. It leaves alone a file that has replaced its own.
 */
public final class UnixServer implements AsyncCloseable {
    /** Serves connections. It is called on every loop, and must not block. */
    @FunctionalInterface
    public interface Handler {
        /**
         * Starts serving a stream, and returns a stage that is done when the stream may be closed. A failure is logged
         * as {@link TcpServer.Handler#handle} describes.
         */
        CompletionStage<?> handle(UnixStream stream) throws Exception;
    }

    private final Server<UnixStream> server;

    private UnixServer(Server<UnixStream> server) {
        this.server = server;
    }

    /**
     * Binds, and completes once the server accepts. It fails with {@link BindException} if the file exists, even one
     * that a killed process has left behind. After a cancel the server is closed. A start that fails has served no
     * client.
     *
     * @throws UnsupportedOperationException if there are socket options other than the sizes of the buffers
     */
    public static Operation<UnixServer> submitStart(
            RingRuntime runtime,
            UnixDomainSocketAddress address,
            ServerOptions options,
            Handler handler,
            Completion<UnixServer> completion) {
        Objects.requireNonNull(handler, "handler");
        return Server.<UnixStream, UnixServer>submitStart(
                runtime,
                (loop, bound) -> UnixBinding.bind(loop, address, options, bound),
                options,
                handler::handle,
                UnixServer::new,
                completion);
    }

    /** The future form of {@link #submitStart}. */
    public static IoFuture<UnixServer> startAsync(
            RingRuntime runtime, UnixDomainSocketAddress address, ServerOptions options, Handler handler) {
        return IoFuture.start(done -> submitStart(runtime, address, options, handler, done));
    }

    /** Starts with the default settings. */
    public static IoFuture<UnixServer> startAsync(
            RingRuntime runtime, UnixDomainSocketAddress address, Handler handler) {
        return startAsync(runtime, address, ServerOptions.defaults(), handler);
    }

    /** Returns the address that the server is bound to. */
    public UnixDomainSocketAddress localAddress() {
        return (UnixDomainSocketAddress) server.localAddress();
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

    /** Returns the number of connections that are held back now: one at most, with others behind it. */
    public int waitingCount() {
        return server.connections.waitingCount();
    }

    /**
     * Stops accepting, {@linkplain SocketStream#submitAwaitServerStop tells the handlers}, gives them {@code grace} to
     * finish, and closes the streams of the rest, which fails their pending operations. It completes when every socket
     * is closed and the file is gone, and cannot be cancelled.
     */
    public Operation<@Nullable Void> submitShutdown(Duration grace, Completion<@Nullable Void> completion) {
        return server.submitShutdown(grace, completion);
    }

    /** The future form of {@link #submitShutdown}. */
    public IoFuture<@Nullable Void> shutdownAsync(Duration grace) {
        return server.drain(grace);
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

    /** Shuts down with no grace. Off a loop, it waits until the file is gone. On a loop, the next start does. */
    @Override
    public void close() {
        server.close();
    }

    @Override
    public String toString() {
        return "UnixServer[" + localAddress() + "]";
    }
}
