package dev.ringlet.http.client;

import dev.ringlet.EventLoop;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.Transport;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.net.SocketStream;
import dev.ringlet.net.TcpStream;
import dev.ringlet.net.UnixStream;
import dev.ringlet.tls.TlsConfig;
import dev.ringlet.tls.TlsStream;
import java.net.InetSocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Opens one connection for a pool: the socket, then the proxy's tunnel and TLS if the route has them. */
final class Connector {
    private final Pool pool;
    private final Route route;
    private final EventLoop loop;
    private final Duration timeout;
    private final Deadline deadline;

    private @Nullable Operation<?> step;
    private @Nullable RentStream stream;
    private @Nullable Throwable stopCause;
    private int steps;

    Connector(Pool pool, Duration timeout) {
        this.pool = pool;
        this.timeout = timeout;
        route = pool.route;
        loop = pool.loop;
        deadline = new Deadline(loop, Deadline.Kind.PEER, () -> stop(timedOut(pool, timeout)));
    }

    static ClientTimeoutException timedOut(Pool pool, Duration timeout) {
        return new ClientTimeoutException(
                ClientTimeoutException.Kind.CONNECT,
                "No connection to " + pool.route + (pool.proxy == null ? "" : " through " + pool.proxy) + " within "
                        + timeout.toMillis() + " ms");
    }

    void start() {
        deadline.set(timeout);
        if (route.unixSocket() instanceof Path path) {
            var address = UnixDomainSocketAddress.of(path);
            this.<UnixStream>run(done -> UnixStream.submitConnect(loop, address, done), this::connected);
        } else {
            this.<TcpStream>run(this::connectTcp, this::connected);
        }
    }

    void cancel() {
        stop(new CancellationException("The connection is no longer needed"));
    }

    void cancelIfUnlimited() {
        if (!Deadline.isFinite(timeout)) {
            cancel();
        }
    }

    private Operation<TcpStream> connectTcp(Completion<TcpStream> done) {
        SocketOptions options = pool.owner.settings.socketOptions;
        if (pool.proxy == null) {
            return TcpStream.submitConnect(loop, route.host(), route.port(), options, done);
        }
        // By name if it has one, so that a proxy that moves is found again.
        InetSocketAddress proxy = pool.proxy.address();
        return TcpStream.submitConnect(loop, proxy.getHostString(), proxy.getPort(), options, done);
    }

    private void connected(SocketStream<?> socket) {
        if (pool.proxy instanceof Proxying proxy && proxy.isTunnel()) {
            this.<Boolean>run(done -> new Tunnel(socket, proxy, route, done).open(), _ -> reached(socket));
        } else {
            reached(socket);
        }
    }

    private void reached(SocketStream<?> socket) {
        ClientTls tls = pool.owner.tls;
        boolean allowsHttp2 = pool.allowsHttp2();
        if (!route.isSecure()) {
            succeed(socket, socket, allowsHttp2);
        } else if (tls.get(allowsHttp2) instanceof TlsConfig config) {
            handshake(socket, config);
        } else {
            this.<TlsConfig>run(
                    done -> tls.submitLoad(loop.runtime(), allowsHttp2, done), config -> handshake(socket, config));
        }
    }

    private void handshake(SocketStream<?> socket, TlsConfig config) {
        this.<TlsStream>run(
                done -> TlsStream.submitConnect(socket, config, route.host(), done),
                tls -> succeed(tls, socket, "h2".equals(tls.applicationProtocol())));
    }

    private void succeed(RentStream opened, SocketStream<?> socket, boolean isHttp2) {
        PooledConnection connection;
        try {
            // Each call times its own pauses.
            connection = new PooledConnection(pool, new Transport(opened, socket, loop, Timeouts.NEVER), isHttp2);
        } catch (RuntimeException | Error e) {
            fail(e);
            return;
        }
        Deadline.close(deadline);
        step = null;
        pool.connected(this, connection);
    }

    /** Runs one step, which may complete before it returns. */
    private <T> void run(Function<Completion<T>, Operation<T>> submit, Consumer<T> next) {
        int number = ++steps;
        Completion<T> done = (result, failure) -> {
            steps++;
            if (result instanceof RentStream opened) {
                stream = opened;
            }
            Throwable cause = stopCause == null ? failure : stopCause;
            if (cause == null) {
                next.accept(Objects.requireNonNull(result));
            } else {
                fail(cause);
            }
        };
        try {
            Operation<T> started = submit.apply(Completion.onThisLoop(done));
            if (number == steps) {
                step = started;
            }
        } catch (RuntimeException | Error e) {
            if (number != steps) {
                throw e;
            }
            fail(e);
        }
    }

    private void stop(Throwable cause) {
        if (stopCause == null && step != null) {
            stopCause = cause;
            step.cancel();
        }
    }

    private void fail(Throwable cause) {
        Deadline.close(deadline);
        step = null;
        if (stream == null) {
            pool.connectFailed(this, cause);
        } else {
            stream.submitClose(Completion.<@Nullable Void>onThisLoop((_, _) -> pool.connectFailed(this, cause)));
        }
    }
}
