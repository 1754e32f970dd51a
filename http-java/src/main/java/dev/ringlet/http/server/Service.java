package dev.ringlet.http.server;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.ServerSettings;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.net.ServerOptions;
import dev.ringlet.net.SocketServer;
import dev.ringlet.net.SocketStream;
import dev.ringlet.net.TcpServer;
import dev.ringlet.net.UnixServer;
import dev.ringlet.tls.TlsConfig;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;

/** What the connections of one server share, and the list of them on each loop. Any thread may use it. */
public final class Service {
    public final ServerCounters counters = new ServerCounters();
    final Handler handler;
    final ServerSettings settings;

    // Only its own loop touches a set.
    private final Map<EventLoop, Set<ServedConnection>> connections = new ConcurrentHashMap<>();
    private volatile boolean isStopping;
    private volatile boolean isAborted;

    /** The user's handler. */
    public interface Handler {
        void handle(ServerCall call) throws Exception;
    }

    public Service(Handler handler, ServerSettings chosen) {
        this.handler = handler;
        settings = chosen.copy();
        if (chosen.tls instanceof TlsConfig config) {
            List<String> names = new ArrayList<>(config.applicationProtocols());
            if (names.isEmpty()) {
                names.addAll(List.of("h2", "http/1.1", "http/1.0"));
            }
            if (!settings.http2) {
                names.remove("h2");
            }
            settings.tls = config.toBuilder()
                    .applicationProtocols(names.toArray(String[]::new))
                    .build();
        }
    }

    /** Binds, and completes with the server that accepts for this service and tells it when to stop. */
    public Operation<?> submitStart(SocketAddress address, Completion<SocketServer<?>> completion) {
        RingRuntime runtime = settings.runtimeOrShared();
        ServerOptions options = ServerOptions.defaults().withMaxConnections(settings.maxConnections);
        Completion<SocketServer<?>> started = (server, failure) -> {
            if (server != null) {
                var _ = server.stopping().thenRun(this::stop);
                var _ = server.graceEnded().thenRun(this::abort);
            }
            completion.complete(server, failure);
        };
        return switch (address) {
            case InetSocketAddress inet ->
                TcpServer.submitStart(runtime, inet, options, this::serve, started::complete);
            case UnixDomainSocketAddress unix ->
                UnixServer.submitStart(runtime, unix, options, this::serve, started::complete);
            default -> throw new IllegalArgumentException("cannot listen on " + address);
        };
    }

    /** Serves a socket, on its loop, and returns a stage that is done when it has closed and its calls have ended. */
    private CompletionStage<?> serve(SocketStream<?> socket) {
        Set<ServedConnection> peers = connections.computeIfAbsent(socket.loop(), _ -> new HashSet<>());
        ServedConnection connection = new ServedConnection(this, peers, socket);
        connection.start();
        if (isAborted) {
            connection.abort();
        } else if (isStopping) {
            connection.stop();
        }
        return connection.done;
    }

    // These two always post: the caller may be a handler, whose response is yet to be sent.
    private void stop() {
        isStopping = true;
        connections.forEach(
                (loop, peers) -> Loops.post(loop, () -> List.copyOf(peers).forEach(ServedConnection::stop)));
    }

    private void abort() {
        isAborted = true;
        connections.forEach((loop, peers) -> {
            Runnable abortAll = () -> List.copyOf(peers).forEach(ServedConnection::abort);
            if (!Loops.post(loop, abortAll)
                    && counters.requests.sum() > counters.ended.sum()
                    && connections.remove(loop) != null) {
                afterItsEnd(loop, abortAll);
            }
        });
    }

    /** A loop that is ending takes no task, but calls that run elsewhere must still learn that they are cancelled. */
    private static void afterItsEnd(EventLoop loop, Runnable action) {
        Thread.ofPlatform().daemon().name("ringlet-http-stop").start(() -> {
            try {
                if (loop.awaitTermination(1, TimeUnit.MINUTES)) {
                    action.run();
                }
            } catch (InterruptedException _) {
                Thread.currentThread().interrupt();
            }
        });
    }
}
