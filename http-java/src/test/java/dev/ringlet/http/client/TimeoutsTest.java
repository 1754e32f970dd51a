package dev.ringlet.http.client;

import static dev.ringlet.http.client.support.ScriptedServer.OK;
import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientResponse;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.ClientTimeoutException.Kind;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.net.Resolver;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.tls.TlsConfig;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

@OnDrivers
final class TimeoutsTest extends ClientTest {
    private static final Duration SHORT = Duration.ofMillis(30);

    private static void assertTimesOut(Kind kind, Future<?> call) {
        ClientTimeoutException timeout = failure(ClientTimeoutException.class, call);
        assertEquals(kind, timeout.kind());
        assertMentions(timeout, "30 ms");
    }

    /** Returns after the loop has run the timers that {@link #SHORT} would have set. */
    private void outlastTimeout() {
        get(loop.schedule(() -> {}, 3 * SHORT.toMillis(), MILLISECONDS));
    }

    @Test
    void connectingCoversTheTunnelForEveryCallThatWaits() {
        configure(builder -> builder.proxy(server.address()).connectTimeout(SHORT));
        Stream.generate(() -> client.fetchAsync(ClientRequest.get("https://localhost/")))
                .limit(10)
                .toList()
                .forEach(call -> assertTimesOut(Kind.CONNECT, call));
    }

    @Test
    void connectingCoversTheHandshakeWithTheUsersOwnTls() {
        TlsConfig own =
                TlsConfig.builder().handshakeTimeout(Duration.ofMillis(1)).build();
        configure(builder -> builder.tls(own).connectTimeout(SHORT));
        assertTimesOut(
                Kind.CONNECT,
                client.fetchAsync(ClientRequest.get(server.url("/").replace("http", "https"))));
    }

    @Test
    void callsThatShareAHandshakeKeepTheirOwnTimeouts() {
        configure(builder -> builder.connectTimeout(Timeouts.NEVER));
        var request = ClientRequest.builder("GET", server.url("/").replace("http", "https"));
        ClientRequest patient = request.build();
        ClientRequest hasty = request.connectTimeout(SHORT).build();
        var calls = Stream.of(hasty, patient, hasty).map(client::fetchAsync).toList();
        assertTimesOut(Kind.CONNECT, calls.get(0));
        assertTimesOut(Kind.CONNECT, calls.get(2));
        outlastTimeout();
        assertFalse(calls.get(1).isDone());
    }

    @Test
    void connectingIsTimedBesideABusyConnection() throws IOException {
        var answers = new Semaphore(1);
        Resolver once = _ -> {
            answers.acquireUninterruptibly();
            return List.of(server.address().getAddress());
        };
        configure(builder -> builder.connectTimeout(Duration.ofMinutes(5))
                .socketOptions(SocketOptions.none().withResolver(once)));
        var request = ClientRequest.builder("GET", "http://localhost:" + server.port() + "/");
        IoFuture<FullResponse> busy = client.fetchAsync(request.build());
        server.accept().readHead();
        IoFuture<FullResponse> patient = client.fetchAsync(request.build());
        ClientRequest hasty = request.connectTimeout(SHORT).build();
        assertTimesOut(Kind.CONNECT, client.fetchAsync(hasty));
        assertFalse(busy.isDone() || patient.isDone());
        answers.release(2);
    }

    @Test
    void waitingForABusyConnectionIsLimitedOnlyByTheWholeCall() throws IOException {
        configure(builder -> builder.maxConnections(1));
        Peer peer = pooled();
        IoFuture<FullResponse> busy = fetch("GET");
        var waiting = client.fetchAsync(request("GET").connectTimeout(SHORT).build());
        assertTimesOut(
                Kind.CALL, client.fetchAsync(request("GET").callTimeout(SHORT).build()));
        outlastTimeout();
        peer.answer(OK).answer(OK);
        assertEquals(List.of(200, 200), List.of(get(busy).status(), get(waiting).status()));
    }

    @Test
    void aPauseIsTimedWhileSendingWaitingAndReading() throws IOException {
        for (var request : List.of(request("GET"), request("PUT").body(new byte[32 << 20]))) {
            Peer peer = pooled();
            assertTimesOut(
                    Kind.PAUSE, client.fetchAsync(request.pauseTimeout(SHORT).build()));
            peer.awaitClose();
        }
        assertEquals(0, client.snapshot().retries());
        for (Kind kind : List.of(Kind.PAUSE, Kind.CALL)) {
            Peer peer = pooled();
            var request = kind == Kind.PAUSE
                    ? request("GET").pauseTimeout(SHORT)
                    : request("GET").callTimeout(SHORT);
            var call = sendAnswered(peer, request, "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\npart")
                    .thenCompose(response -> response.body().readAllAsync(9));
            assertTimesOut(kind, call);
            peer.awaitClose();
        }
    }

    @Test
    void aSlowSourceOrReaderIsNoPauseOfTheServers() throws IOException {
        Peer peer = pooled();
        MemoryPipe pipe = closeLater(new MemoryPipe(16));
        IoFuture<ClientResponse> call = client.sendAsync(
                request("PUT").body(pipe.server(), 2).pauseTimeout(SHORT).build());
        peer.readHead();
        outlastTimeout();
        peer.send("HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nok");
        ClientResponse response = get(call);
        outlastTimeout();
        assertFalse(response.uploaded().isDone());
        assertEquals(0, client.snapshot().failures());
    }

    @Test
    void anUpgradedConnectionHasNoTimeouts() throws IOException {
        var upgrade = request("GET").header("Upgrade", "echo");
        IoFuture<FullResponse> declined = client.fetchAsync(upgrade.build());
        Peer peer = server.accept().answer(OK);
        get(declined);
        ClientResponse response = get(sendAnswered(peer, upgrade.pauseTimeout(SHORT), "HTTP/1.1 101 Yes\r\n\r\n"));
        IoFuture<byte[]> read = response.upgraded().input().receiveAsync();
        outlastTimeout();
        peer.send("x");
        assertEquals(1, get(read).length);
        response.close();
    }

    /** Holds the loop until the answer is in the socket, so that no timer can pass before the head is there. */
    @SuppressWarnings("FutureReturnValueIgnored") // The inner future is awaited too.
    private IoFuture<ClientResponse> sendAnswered(Peer peer, ClientRequest.Builder request, String answer) {
        return get(loop.submit(() -> {
            IoFuture<ClientResponse> call = client.sendAsync(request.build());
            peer.send(answer);
            return call;
        }));
    }

    @Test
    void theDefaultPauseTimeoutSparesAnEventStreamAndAChosenOneDoesNot() throws IOException {
        ClientSettings settings = new ClientSettings();
        assertEquals(Duration.ofSeconds(60), settings.timeouts.pause());
        // A default that is short enough to wait for.
        settings.runtime = runtime;
        settings.timeouts = settings.timeouts.withPause(Duration.ofSeconds(1));
        Pools pools = new Pools(settings);
        closeLater(() -> get(pools.close()));
        Url url = Url.parse(server.url("/"));
        var head = new RequestHead("GET", "http", "a", "/", HttpVersion.HTTP_1_1, new Headers(), 0, false);
        var route = new Route(false, url.host(), url.port(), null, false, false, null);
        List<IoFuture<byte[]>> reads = new ArrayList<>();
        List<Peer> peers = new ArrayList<>();
        for (String type : List.of("Text/Event-Stream; charset=utf-8", "text/plain", "text/event-stream")) {
            Timeouts own = reads.size() < 2 ? Timeouts.OF_CLIENT : Timeouts.OF_CLIENT.withPause(Duration.ofSeconds(1));
            var call = IoFuture.<Response>start(done ->
                    Call.submit(pools, new Request(url, route, head, own, null, null, 0, null), List.of(), done));
            peers.add(server.accept()
                    .answer("HTTP/1.1 200 OK\r\nContent-Type: " + type + "\r\nContent-Length: 2\r\n\r\n"));
            reads.add(IoFuture.start(done -> get(call).body.submitReadAll(2, done)));
        }
        failure(ClientTimeoutException.class, reads.get(1));
        failure(ClientTimeoutException.class, reads.get(2));
        peers.getFirst().send("ok");
        assertEquals(2, get(reads.getFirst()).length);
    }
}
