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
public final class UnixServer extends SocketServer<UnixDomainSocketAddress> implements AsyncCloseable {
    /** Serves connections. It is called on every loop, and must not block. */
    @FunctionalInterface
    public interface Handler {
        /**
         * Starts serving a stream, and returns a stage that is done when the stream may be closed. A failure is logged
         * as {@link TcpServer.Handler#handle} describes.
         */
        CompletionStage<?> handle(UnixStream stream) throws Exception;
    }

    private UnixServer(Server<UnixStream> server) {
        super(server);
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

    // These only repeat the inherited methods, since a line of the API dump is never removed.

    @Override
    public UnixDomainSocketAddress localAddress() {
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
