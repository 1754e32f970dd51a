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
import java.io.IOException;
import java.net.InetAddress;
import java.net.ProtocolException;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;
import java.security.cert.CertificateException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.Function;
import javax.net.ssl.SSLPeerUnverifiedException;
import org.jspecify.annotations.Nullable;

/**
 * Opens one connection for a pool: the socket, then the proxy's tunnel and TLS if the route has them. If a step fails, it tries
 * the host's other addresses, and then the other proxies.
 */
final class Connector {
    private static final byte[] NO_BYTES = {};

    private final Pool pool;
    private final Route route;
    private final EventLoop loop;
    private final SocketOptions options;
    private final Duration timeout;
    private final Deadline deadline;
    // While another way is left, this one gets half of the time that remains.
    private final Deadline shareDeadline;
    private final long startNanos;
    private final Deque<Proxying> untriedProxies;
    private final List<InetAddress> untriedAddresses = new ArrayList<>();

    private Proxying proxy;
    private @Nullable Operation<?> step;
    private @Nullable RentStream stream;
    private @Nullable Throwable stopCause;
    private @Nullable Throwable skipCause;
    private @Nullable Throwable firstFailure;
    private @Nullable InetAddress reached;
    private boolean hasSkipped;
    private int steps;

    Connector(Pool pool, Duration timeout) {
        this.pool = pool;
        this.timeout = timeout;
        route = pool.route;
        loop = pool.loop;
        options = pool.owner.settings.socketOptions;
        untriedProxies = new ArrayDeque<>(pool.proxies);
        proxy = untriedProxies.remove();
        deadline = new Deadline(loop, Deadline.Kind.PEER, this::timeOut);
        shareDeadline = new Deadline(loop, Deadline.Kind.PEER, this::skip);
        startNanos = loop.nanoTime();
    }

    static ClientTimeoutException timedOut(Route route, Proxying proxy, Duration timeout) {
        return new ClientTimeoutException(
                ClientTimeoutException.Kind.CONNECT,
                "No connection to " + route + (proxy.isDirect() ? "" : " through " + proxy) + " within "
                        + timeout.toMillis() + " ms");
    }

    void start() {
        deadline.set(timeout);
        if (route.unixSocket() instanceof Path path) {
            var address = UnixDomainSocketAddress.of(path);
            this.<UnixStream>run(done -> UnixStream.submitConnect(loop, address, done), this::connected);
        } else {
            resolve();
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

    private void timeOut() {
        stop(timedOut(route, proxy, timeout));
    }

    private void limitToShare() {
        boolean hasOtherWay = !untriedProxies.isEmpty() || !untriedAddresses.isEmpty();
        if (hasOtherWay && !shareDeadline.isSet() && Deadline.isFinite(timeout)) {
            shareDeadline.set(timeout.minusNanos(loop.nanoTime() - startNanos).dividedBy(2));
        }
    }

    private void skip() {
        skipCause = timedOut(route, proxy, Duration.ofNanos(loop.nanoTime() - startNanos));
        if (!hasSkipped) {
            // It may only be slow, and the others broken, so it gets another turn after them.
            hasSkipped = true;
            if (reached != null && !untriedAddresses.isEmpty()) {
                untriedAddresses.add(reached);
            } else {
                untriedProxies.add(proxy);
            }
        }
        Objects.requireNonNull(step).cancel();
    }

    private void resolve() {
        limitToShare();
        this.<List<InetAddress>>run(done -> TcpStream.submitResolve(loop, proxy.host(), options, done), addresses -> {
            untriedAddresses.addAll(addresses);
            pool.resolved();
            connect();
        });
    }

    private void connect() {
        List<InetAddress> addresses = List.copyOf(untriedAddresses);
        // If this step fails, it has tried them all.
        untriedAddresses.clear();
        limitToShare();
        this.<TcpStream>run(done -> TcpStream.submitConnect(loop, addresses, proxy.port(), options, done), socket -> {
            reached = socket.remoteAddress().getAddress();
            // Those before it have lost the race. A wildcard address stands for another, and is not found.
            int index = addresses.indexOf(reached);
            untriedAddresses.addAll(index < 0 ? List.of() : addresses.subList(index + 1, addresses.size()));
            limitToShare();
            connected(socket);
        });
    }

    private void connected(SocketStream<?> socket) {
        if (proxy.isTunnel()) {
            this.<byte[]>run(
                    done -> new Tunnel(socket, proxy, route, pool.owner.settings.tunnelHeaders, done).open(),
                    early -> reachedOrigin(socket, early));
        } else {
            reachedOrigin(socket, NO_BYTES);
        }
    }

    /** {@code early} is what came through a tunnel together with the proxy's answer. */
    private void reachedOrigin(SocketStream<?> socket, byte[] early) {
        ClientTls tls = pool.owner.tls;
        boolean allowsHttp2 = pool.allowsHttp2();
        // RFC 9113, 3.4: a server of HTTP/2 may speak first. One of TLS or HTTP/1 never does.
        if (early.length > 0 && (route.isSecure() || !allowsHttp2)) {
            fail(new ProtocolException("Stray bytes follow the answer to CONNECT from " + proxy));
        } else if (!route.isSecure()) {
            succeed(socket, socket, allowsHttp2, early);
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
                tls -> succeed(tls, socket, "h2".equals(tls.applicationProtocol()), NO_BYTES));
    }

    private void succeed(RentStream opened, SocketStream<?> socket, boolean isHttp2, byte[] early) {
        PooledConnection connection;
        try {
            // Each call times its own pauses.
            Transport transport = new Transport(opened, socket, loop, Timeouts.NEVER);
            transport.input.startWith(early);
            connection = new PooledConnection(pool, proxy, transport, isHttp2);
        } catch (RuntimeException | Error e) {
            fail(e);
            return;
        }
        Deadline.close(deadline);
        Deadline.close(shareDeadline);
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
            Throwable cause = stopCause != null ? stopCause : skipCause != null ? skipCause : failure;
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
        Deadline.close(shareDeadline);
        skipCause = null;
        step = Operation.finished();
        if (stream instanceof RentStream opened) {
            stream = null;
            opened.submitClose(Completion.<@Nullable Void>onThisLoop((_, _) -> tryAnother(cause)));
        } else {
            tryAnother(cause);
        }
    }

    private void tryAnother(Throwable cause) {
        firstFailure = firstFailure == null ? cause : firstFailure;
        boolean mayGoOn = stopCause == null && cause instanceof IOException && !isUntrusted(cause);
        if (mayGoOn && !untriedAddresses.isEmpty()) {
            connect();
            return;
        }
        if (cause instanceof IOException failure && !isUntrusted(cause)) {
            pool.proxyFailed(proxy, failure);
        }
        if (mayGoOn && !untriedProxies.isEmpty()) {
            proxy = untriedProxies.remove();
            resolve();
            return;
        }
        Deadline.close(deadline);
        step = null;
        pool.connectFailed(this, mayGoOn ? firstFailure : cause);
    }

    /** Another way to the same server would show the same certificate. */
    private static boolean isUntrusted(@Nullable Throwable failure) {
        return failure != null
                && (failure instanceof CertificateException
                        || failure instanceof SSLPeerUnverifiedException
                        || isUntrusted(failure.getCause()));
    }
}
