package dev.ringlet.http.client;

import static dev.ringlet.http.client.support.ScriptedServer.OK;
import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientSnapshot;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpServer;
import dev.ringlet.http.client.support.LoopbackProxy;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.http.client.support.ScriptedServer;
import dev.ringlet.http.support.ServerTest;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.tls.TlsConfig;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ProtocolException;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.ServerSocket;
import java.net.SocketAddress;
import java.net.URI;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** How a call finds its loop, its address and its proxy. */
@OnDrivers
final class ConnectingTest extends ClientTest {
    private static final InetAddress LOOPBACK = InetAddress.ofLiteral("127.0.0.1");
    private static final TlsConfig TRUST =
            TlsConfig.builder().trust(Certificates.trustStore("ca")).build();

    private HttpServer secureOrigin() throws IOException {
        return closeLater(HttpServer.builder(exchange -> {
                    exchange.responseHeaders().add("Location", server.url("/plain"));
                    exchange.respond(exchange.path().equals("/moved") ? 302 : 200, "secure");
                })
                .runtime(runtime)
                .tls(ServerTest.serverTls())
                .start(new InetSocketAddress(LOOPBACK, 0)));
    }

    @Test
    void oneLookupServesAllWhoWaitForASlowNameAndHoldsUpNoOther() throws IOException {
        var slow = new CompletableFuture<List<InetAddress>>();
        var lookups = new AtomicInteger();
        configure(builder -> builder.socketOptions(SocketOptions.none().withResolver(host -> {
            lookups.addAndGet(host.equals("slow.test") ? 1 : 0);
            return host.equals("slow.test") ? slow.join() : List.of(LOOPBACK);
        })));
        var waiting = Stream.generate(() -> client.fetchAsync(ClientRequest.get("http://slow.test:" + server.port())))
                .limit(100)
                .toList();
        try {
            var healthy = client.fetchAsync(ClientRequest.get("http://healthy.test:" + server.port()));
            server.accept().answer(OK);
            assertEquals("ok", get(healthy).text());
            assertEquals(1, lookups.get());
        } finally {
            slow.complete(List.of());
        }
        waiting.forEach(call -> failure(UnknownHostException.class, call));
    }

    @Test
    void anAddressThatHangsUpDuringTlsGivesWayToTheNextButABadCertificateDoesNot() throws IOException {
        int port = secureOrigin().port();
        InetAddress other = InetAddress.ofLiteral("127.0.0.2");
        ServerSocket broken = closeLater(new ServerSocket(port, 10, other));
        configure(builder ->
                builder.tls(TRUST).socketOptions(SocketOptions.none().withResolver(_ -> List.of(other, LOOPBACK))));
        var call = client.fetchAsync(ClientRequest.get("https://localhost:" + port));
        broken.accept().close();
        assertEquals("secure", get(call).text());

        configure(builder ->
                builder.tls(TRUST).socketOptions(SocketOptions.none().withResolver(_ -> List.of(LOOPBACK, other))));
        failure(SSLException.class, client.fetchAsync(ClientRequest.get("https://other.test:" + port)));
    }

    @Test
    void anAddressThatIsOnlySlowGetsAnotherTurnAfterOneThatIsBroken() throws IOException {
        InetAddress refusing = InetAddress.ofLiteral("127.0.0.2");
        configure(builder -> builder.tls(TRUST)
                .connectTimeout(Duration.ofSeconds(4))
                .socketOptions(SocketOptions.none().withResolver(_ -> List.of(LOOPBACK, refusing))));
        var call = client.fetchAsync(ClientRequest.get("https://localhost:" + server.port()));
        server.accept().awaitClose();
        server.accept().awaitClose();
        failure(ClientTimeoutException.class, call);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aProxyThatHangsUpOrIsSilentGivesWayToTheNextAndIsReported(boolean isSilent) throws IOException {
        ScriptedServer down = closeLater(new ScriptedServer());
        down.serve(isSilent ? Peer::awaitClose : Peer::close);
        LoopbackProxy up = closeLater(new LoopbackProxy());
        List<SocketAddress> reported = new CopyOnWriteArrayList<>();
        ProxySelector selector = new ProxySelector() {
            @Override
            public List<Proxy> select(URI uri) {
                return Stream.of(down.address(), up.address())
                        .map(address -> new Proxy(Proxy.Type.HTTP, address))
                        .toList();
            }

            @Override
            public void connectFailed(URI uri, SocketAddress address, IOException failure) {
                reported.add(address);
            }
        };
        configure(builder -> builder.tls(TRUST)
                .connectTimeout(Duration.ofSeconds(6))
                .proxySelector(selector)
                .proxyConnectHeader("Tenant", "shop"));
        assertEquals(
                "secure",
                client.fetch(ClientRequest.get(
                                "https://localhost:" + secureOrigin().port()))
                        .text());
        assertEquals(List.of(down.address()), reported);
        assertTrue(up.heads.getFirst().contains("\r\nTenant: shop\r\n"), up.heads.getFirst());
        assertThrows(IllegalArgumentException.class, () -> HttpClient.builder().proxyConnectHeader("A", "1\r\nB: 2"));
        assertThrows(IllegalArgumentException.class, () -> HttpClient.builder().proxyConnectHeader("host", "a"));
    }

    @Test
    void bytesThatComeWithTheProxysAnswerAreReadOnlyIfTheOriginMaySpeakFirst() throws IOException {
        String settings = "\0\0\0\4\0\0\0\0\0";
        configure(builder -> builder.proxy(server.address()).http2PriorKnowledge(true));
        var call = fetch("GET");
        Peer tunnel = server.accept().answer("HTTP/1.1 200 OK\r\n\r\n" + settings);
        tunnel.readHead();
        // :status 200, on stream 1
        tunnel.send("\0\0\1\1\5\0\0\0\1\u0088");
        assertEquals(200, get(call).status());

        call = client.fetchAsync(ClientRequest.get("https://localhost/"));
        server.accept().answer("HTTP/1.1 200 OK\r\n\r\nforged");
        assertMentions(failure(ProtocolException.class, call), "Stray bytes");
    }

    @Test
    void aConnectionThatIsTurnedAwayFailsACallOnlyOnceTheOthersHaveStoppedAnswering() throws IOException {
        var lookups = new AtomicInteger();
        configure(builder -> builder.socketOptions(SocketOptions.none().withResolver(_ -> {
            if (lookups.incrementAndGet() > 1) {
                throw new ConnectException("turned away");
            }
            return List.of(LOOPBACK);
        })));
        ClientRequest request = ClientRequest.get("http://full.test:" + server.port());
        var first = client.fetchAsync(request);
        Peer only = server.accept().answer(OK);
        get(first);
        var held = client.fetchAsync(request);
        only.readHead();
        assertMentions(failure(ConnectException.class, client.fetchAsync(request)), "turned away");
        assertEquals(3, lookups.get());
        only.send(OK);
        assertEquals("ok", get(held).text());
    }

    @Test
    void aRedirectLeavesHttpsOnlyIfAsked() throws IOException {
        ClientRequest moved =
                ClientRequest.get("https://localhost:" + secureOrigin().port() + "/moved");
        configure(builder -> builder.tls(TRUST).followRedirects(5));
        assertEquals(302, client.fetch(moved).status());
        configure(builder -> builder.tls(TRUST).followRedirects(5).redirectsToHttp(true));
        var call = client.fetchAsync(moved);
        server.accept().answer(OK);
        assertEquals(server.url("/plain"), get(call).url());
    }

    @Test
    void anOldConnectionFinishesItsCallAndTheNextLooksTheHostUpAgain() throws Exception {
        var lookups = new AtomicInteger();
        configure(builder -> builder.maxConnectionAge(Duration.ofMillis(20))
                .socketOptions(SocketOptions.none().withResolver(_ -> {
                    lookups.incrementAndGet();
                    return List.of(LOOPBACK);
                })));
        for (int round = 1; round <= 2; round++) {
            var call = client.fetchAsync(ClientRequest.get("http://moving.test:" + server.port()));
            Peer peer = server.accept();
            peer.readHead();
            get(loop.schedule(() -> {}, 40, TimeUnit.MILLISECONDS));
            peer.send(OK).awaitClose();
            assertEquals("ok", get(call).text());
            assertEquals(round, lookups.get());
        }
    }

    @Test
    void aCallFromOutsideDoesNotWaitForAHeldLoop() throws IOException {
        restart(builder -> builder.loops(2));
        configure(builder -> builder);
        EventLoop home = client.loop();
        var entered = new CompletableFuture<Boolean>();
        var release = new CompletableFuture<Boolean>();
        home.execute(() -> {
            entered.complete(true);
            release.join();
        });
        try {
            get(entered);
            var call = client.sendAsync(request("GET").build());
            server.accept().answer(OK);
            assertNotSame(home, get(call).loop());
            get(call).close();
            awaitCount(ClientSnapshot::callsActive, 0);
        } finally {
            release.complete(true);
        }
    }
}
