package dev.ringlet.http.server;

import dev.ringlet.EventLoop;
import dev.ringlet.http.h1.Http1ServerConnection;
import dev.ringlet.http.h2.Http2ServerConnection;
import dev.ringlet.http.internal.BodyMemory;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.ServerConnection;
import dev.ringlet.http.internal.ServerContext;
import dev.ringlet.http.internal.ServerSettings;
import dev.ringlet.http.internal.ServerStream;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Transport;
import dev.ringlet.io.Completion;
import dev.ringlet.io.RentStream;
import dev.ringlet.net.SocketStream;
import dev.ringlet.tls.TlsStream;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * One accepted connection: its TLS handshake, its choice of protocol, and its calls. It is done when the socket has
 * closed and the calls have ended. Only its loop may use it.
 */
final class ServedConnection implements ServerContext {
    // A client in mid-handshake is about to send a request, but one that is silent must not hold a stop up.
    private static final Duration HANDSHAKE_WHEN_STOPPING = Duration.ofMillis(250);

    final HandlerQueue handlers = HandlerQueue.OF_LOOP.get();
    final CompletableFuture<@Nullable Void> done = new CompletableFuture<>();
    private final SocketStream<?> socket;
    final Service service;
    private final Set<ServedConnection> peers;
    private final EventLoop loop;
    private final List<ServerCall> calls = new ArrayList<>(1);
    private @Nullable ServerConnection protocol;
    private @Nullable Deadline handshakeDeadline;
    private @Nullable BodyMemory bodyMemory;
    private boolean isStopping;
    private boolean isClosed;

    /** {@code peers} are the open connections of its loop, which it joins until it is done. */
    ServedConnection(Service service, Set<ServedConnection> peers, SocketStream<?> socket) {
        this.service = service;
        this.peers = peers;
        this.socket = socket;
        loop = socket.loop();
    }

    void start() {
        peers.add(this);
        service.counters.accepted.increment();
        if (service.settings.tls == null) {
            serve(socket, false);
            return;
        }
        TlsStream.submitAccept(socket, service.settings.tls, Completion.onThisLoop((stream, failure) -> {
            Deadline.close(handshakeDeadline);
            if (stream != null) {
                serve(stream, "h2".equals(stream.applicationProtocol()));
            } else {
                Loops.LOG.log(System.Logger.Level.DEBUG, () -> "No TLS on " + socket + ": " + failure);
                service.counters.refused.increment();
                closed();
            }
        }));
    }

    void stop() {
        if (isStopping || isClosed) {
            return;
        }
        isStopping = true;
        if (protocol != null) {
            protocol.stop();
        } else {
            handshakeDeadline = new Deadline(loop, Deadline.Kind.PEER, socket::close).set(HANDSHAKE_WHEN_STOPPING);
        }
    }

    /** Closes now, cancels the calls, and does not wait for them. */
    void abort() {
        IOException cause = new IOException("The server has stopped");
        if (protocol != null) {
            protocol.abort(cause);
        }
        socket.close();
        for (ServerCall call : List.copyOf(calls)) {
            call.aborted(StreamListener.Abort.STOPPED, cause);
        }
        calls.clear();
        closed();
    }

    void callEnded(ServerCall call) {

        calls.remove(call);
        finishIfDone();
    }

    @Override
    public ServerSettings settings() {
        return service.settings;
    }

    @Override
    public void dispatch(ServerStream stream) {

        ServerCall call = new ServerCall(this, stream);
        calls.add(call);
        stream.setListener(call);
        handlers.offer(call);
    }

    @Override
    public void countBadRequest() {
        service.counters.badRequests.increment();
    }

    @Override
    public void countTimeout() {
        service.counters.timeouts.increment();
    }

    private void serve(RentStream stream, boolean isHttp2) {
        Transport transport = new Transport(stream, socket, loop, settings().idleTimeout);
        bodyMemory = transport.bodyMemory;
        transport.onClosed(_ -> {
            if (transport.output.hasStalled()) {
                countTimeout();
            }
            closed();
        });
        if (isHttp2) {
            use(new Http2ServerConnection(transport, this));
        } else {
            boolean mayBeHttp2 = settings().http2 && settings().http2PriorKnowledge && service.settings.tls == null;
            use(new Http1ServerConnection(
                    transport, this, mayBeHttp2 ? () -> use(new Http2ServerConnection(transport, this)) : null));
        }
    }

    private void use(ServerConnection next) {
        protocol = next;
        if (isStopping) {
            next.stop();
        }
    }

    private void closed() {
        if (!isClosed) {
            isClosed = true;
            service.counters.closed.increment();
            calls.forEach(ServerCall::connectionClosed);
        }
        finishIfDone();
    }

    private void finishIfDone() {
        if (isClosed && calls.isEmpty()) {
            peers.remove(this);
            if (bodyMemory != null) {
                bodyMemory.close();
            }
            done.complete(null);
        }
    }
}
