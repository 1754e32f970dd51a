package dev.ringlet.http.client;

import static dev.ringlet.http.client.support.ScriptedServer.OK;
import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.Headers;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.http.client.support.ScriptedServer;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.testing.OnDrivers;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.SocketAddress;
import java.net.URI;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

@OnDrivers
final class RequestWritingTest extends ClientTest {
    private String head(String line, String... fields) {
        return line + " HTTP/1.1\r\nHost: 127.0.0.1:" + server.port() + "\r\nUser-Agent: Ringlet\r\n"
                + String.join("", List.of(fields).stream().map(f -> f + "\r\n").toList()) + "\r\n";
    }

    private RentReader source(String text) {
        MemoryPipe pipe = closeLater(new MemoryPipe(1024));
        get(pipe.client().writeAllAsync(buffer(text)));
        get(pipe.client().shutdownOutputAsync());
        return pipe.server();
    }

    private void assertSends(Peer peer, ClientRequest.Builder request, String expected) throws IOException {
        IoFuture<FullResponse> call = client.fetchAsync(request.build());
        assertEquals(expected, peer.read(expected.length()));
        peer.send(OK);
        assertEquals("ok", get(call).text());
    }

    @Test
    void theClientFramesTheBodyItself() throws IOException {
        Peer peer = pooled();
        String chunked = "Transfer-Encoding: chunked";
        assertSends(peer, request("GET").header("Content-Length", "9"), head("GET /"));
        assertSends(peer, request("POST"), head("POST /", "Content-Length: 0"));
        assertSends(
                peer,
                request("DELETE").header("transfer-encoding", "chunked").body("ab"),
                head("DELETE /", "Content-Length: 2") + "ab");
        assertSends(peer, request("PUT").body(source("abcd"), 3), head("PUT /", "Content-Length: 3") + "abc");
        assertSends(peer, request("PUT").body(source("abc")), head("PUT /", chunked) + "3\r\nabc\r\n0\r\n\r\n");
        assertSends(peer, request("PUT").body(source("")), head("PUT /", chunked) + "0\r\n\r\n");
        assertSends(
                peer,
                request("PUT").body("ab").trailers(() -> Headers.of("Sum", "7")),
                head("PUT /", chunked) + "2\r\nab\r\n0\r\nSum: 7\r\n\r\n");
        assertSends(
                peer,
                request("GET").header("host", "other.test").header("User-Agent", "mine"),
                "GET / HTTP/1.1\r\nHost: other.test\r\nUser-Agent: mine\r\n\r\n");
        assertSends(
                peer,
                ClientRequest.builder("GET", server.url("?a b").replace("//", "//me:p%40ss@")),
                head("GET /?a%20b").replace("User-Agent", "Authorization: Basic bWU6cEBzcw==\r\nUser-Agent"));
    }

    @Test
    void aSourceThatFailsOrEndsEarlyFailsTheCallAndCutsTheRequest() throws IOException {
        Peer peer = pooled();
        var call = client.fetchAsync(request("PUT").body(source("ab"), 5).build());
        assertMentions(failure(EOFException.class, call), "2 of its 5 bytes");
        peer.awaitClose();

        peer = pooled();
        IOException broken = new IOException("disk");
        RentReader failing = (buffer, done) -> {
            done.complete(BufResult.failed(buffer, broken), null);
            return Operation.finished();
        };
        call = client.fetchAsync(request("PUT").body(failing).build());
        assertSame(broken, failure(IOException.class, call));
        assertFalse(peer.read(1000).endsWith("\r\n0\r\n\r\n"));
        assertEquals(0, client.snapshot().retries());
    }

    @Test
    void aProxyGetsTheWholeUrlAndItsCredentials() throws IOException {
        configure(builder -> builder.proxy(server.address()).proxyCredentials("me", "pw"));
        var call = client.fetchAsync(ClientRequest.get("http://localhost:81/a?b"));
        Peer proxy = server.accept();
        assertEquals("""
                GET http://localhost:81/a?b HTTP/1.1\r
                Host: localhost:81\r
                User-Agent: Ringlet\r
                Proxy-Authorization: Basic bWU6cHc=\r
                \r
                """, proxy.readHead());
        proxy.send(OK);
        assertEquals("ok", get(call).text());
    }

    @Test
    void aRefusedTunnelNamesTheStatusAndNothingFollowsIt() throws IOException {
        configure(builder -> builder.proxy(server.address()));
        var call = client.fetchAsync(ClientRequest.builder("GET", "https://[::1]/secret")
                .header("Proxy-Authorization", "Bearer t")
                .build());
        Peer proxy = server.accept();
        assertEquals(
                "CONNECT [::1]:443 HTTP/1.1\r\nHost: [::1]:443\r\nUser-Agent: Ringlet\r\nProxy-Authorization: Bearer t\r\n\r\n",
                proxy.readHead());
        proxy.send("HTTP/1.1 407 Who?\r\nContent-Length: 0\r\n\r\n");
        assertMentions(failure(IOException.class, call), 407, server.port());
        assertEquals("", proxy.read(1));
    }

    @Test
    void theProxysCredentialsNeverReachAnOrigin() throws IOException {
        var call = client.fetchAsync(
                request("GET").header("Proxy-Authorization", "Bearer t").build());
        Peer peer = server.accept();
        assertEquals(head("GET /"), peer.readHead());
        peer.send(OK);
        assertEquals(200, get(call).status());
    }

    @Test
    void aSocksProxyIsAnErrorAndIsNotBypassed() {
        InetSocketAddress address = server.address();
        configure(builder -> builder.proxySelector(new ProxySelector() {
            @Override
            public List<Proxy> select(URI uri) {
                return List.of(new Proxy(Proxy.Type.SOCKS, address));
            }

            @Override
            public void connectFailed(URI uri, SocketAddress proxy, IOException cause) {}
        }));
        assertMentions(failure(IOException.class, fetch("GET")), "SOCKS");
        assertTrue(client.snapshot().connects() == 0);
    }

    private IoFuture<FullResponse> putExpectingContinue() {
        return client.fetchAsync(request("PUT")
                .header("Expect", "100-Continue")
                .body(new byte[1 << 20])
                .build());
    }

    @Test
    void aBodyThatExpectsContinueIsNotSentToAServerThatRefusesIt() throws IOException {
        var call = putExpectingContinue();
        // The body of the refusal comes after the client's wait for a 100 is over.
        Peer peer = server.accept().answer("HTTP/1.1 413 Too Large\r\nContent-Length: 3\r\n\r\n");
        get(loop.schedule(() -> {}, 1100, TimeUnit.MILLISECONDS));
        peer.send("big");
        assertEquals("big", get(call).text());
        assertEquals("", peer.read(1));
    }

    @Test
    void aBodyThatExpectsContinueFollowsA100OrASilence() throws IOException {
        var call = putExpectingContinue();
        Peer peer = server.accept().answer("HTTP/1.1 100 Continue\r\n\r\n");
        peer.in.skipNBytes(1 << 20);
        peer.send(ScriptedServer.OK);
        assertEquals("ok", get(call).text());

        long start = System.nanoTime();
        call = putExpectingContinue();
        peer.readHead();
        peer.in.skipNBytes(1 << 20);
        assertTrue(System.nanoTime() - start >= 1_000_000_000);
        peer.send(ScriptedServer.OK);
        assertEquals("ok", get(call).text());
    }

    @Test
    void aRedirectThatNeedsABodyWhichIsGoneReachesTheCaller() throws IOException {
        configure(builder -> builder.followRedirects(5));
        MemoryPipe pipe = closeLater(new MemoryPipe(100_000));
        get(pipe.client().writeAllAsync(buffer(new byte[100_000])));
        var call =
                client.fetchAsync(request("POST").body(pipe.server(), 100_000).build());
        Peer peer = server.accept();
        peer.readHead();
        peer.in.skipNBytes(100_000);
        peer.send("HTTP/1.1 307 Again\r\nLocation: /b\r\nContent-Length: 0\r\n\r\n");
        assertEquals(307, get(call).status());
    }
}
