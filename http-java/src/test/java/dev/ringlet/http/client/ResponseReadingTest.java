package dev.ringlet.http.client;

import static dev.ringlet.http.client.support.ScriptedServer.OK;
import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.ClientResponse;
import dev.ringlet.http.ClientSnapshot;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.HttpServer;
import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.UpgradedStream;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.OnDrivers;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.ProtocolException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

@OnDrivers
final class ResponseReadingTest extends ClientTest {
    private static final String CHUNKED = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";

    @Test
    void oddButClearResponsesAreReadAndKeepTheConnection() throws IOException {
        Peer peer = pooled();
        for (String response : List.of(
                "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n" + OK,
                "HTTP/1.1 200\r\nContent-Length: 2\r\n\r\nok",
                "HTTP/1.1 200 \r\nContent-Length: 2\r\n\r\nok",
                "\r\nHTTP/1.1  200 Très bien\r\ncontent-length:2\r\n\r\nok",
                "HTTP/1.1 200 OK\nContent-Length: 2\n\nok",
                "HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 2, 2\r\n\r\nok",
                "HTTP/1.1 200 OK\r\nFolded: a\r\n b\r\nContent-Length: 2\r\n\r\nok",
                "HTTP/1.1 200 OK\r\nSet-Cookie: " + "c".repeat(100_000) + "\r\nContent-Length: 2\r\n\r\nok",
                "HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\nContent-Length: 2\r\n\r\nok",
                CHUNKED + "1  \r\no\r\n0001;a=b\r\nk\r\n0\t\r\n\r\n")) {
            IoFuture<FullResponse> call = fetch("GET");
            peer.answer(response);
            assertEquals("200 ok", get(call).status() + " " + get(call).text(), response);
        }
        assertEquals(1, client.snapshot().connects());
    }

    @Test
    void aLengthWithoutABodyIsNotWaitedFor() throws IOException {
        Peer peer = pooled();
        for (var exchange : Map.of("HEAD", "200 OK", "GET", "304 Not Modified").entrySet()) {
            IoFuture<ClientResponse> call =
                    client.sendAsync(request(exchange.getKey()).build());
            peer.answer("HTTP/1.1 " + exchange.getValue() + "\r\nContent-Length: 500\r\n\r\n");
            assertEquals(500, get(call).contentLength());
            // Neither read nor closed.
            awaitCount(ClientSnapshot::callsActive, 0);
        }
        assertEquals(1, client.snapshot().connectionsIdle());
    }

    @Test
    void theHeadTheTrailersAndTheCharsetReachTheCaller() throws IOException {
        IoFuture<FullResponse> call = fetch("GET");
        server.accept().answer("""
                HTTP/1.1 418 Short and stout\r
                A: 1\r
                a: 2\r
                Content-Type: text/plain; Charset="ISO-8859-1"\r
                Transfer-Encoding: Chunked\r
                \r
                1\r
                é\r
                0\r
                Sum: 7\r
                \r
                """);
        FullResponse response = get(call);
        assertEquals(
                List.of(418, "Short and stout", HttpVersion.HTTP_1_1, List.of("1", "2"), "é", "7"),
                List.of(
                        response.status(),
                        response.reason(),
                        response.version(),
                        response.headers().getAll("A"),
                        response.text(),
                        response.trailers().get("sum")));
    }

    @Test
    void aBodyMayEndAtTheCloseButNotAtAReset() throws IOException {
        IoFuture<FullResponse> call = fetch("GET");
        server.accept().answer("HTTP/1.0 200 OK\r\n\r\n" + "x".repeat(300_000)).close();
        assertEquals(300_000, get(call).body().length);
        assertEquals(HttpVersion.HTTP_1_0, get(call).version());

        IoFuture<ClientResponse> cut = client.sendAsync(request("GET").build());
        Peer peer = server.accept().answer("HTTP/1.1 200 OK\r\n\r\npart");
        ClientResponse response = get(cut);
        peer.reset();
        failure(IOException.class, response.body().readAllAsync(100));
    }

    @Test
    void aWholeBodyOutlivesItsConnection() throws IOException {
        IoFuture<ClientResponse> call = client.sendAsync(request("GET").build());
        server.accept()
                .answer("HTTP/1.1 200 OK\r\nContent-Length: 30000\r\n\r\n" + "x".repeat(30_000))
                .close();
        ClientResponse response = get(call);
        awaitCount(ClientSnapshot::connectionsOpen, 0);
        assertEquals(30_000, response.body().readAll(30_000).length);
    }

    @Test
    void aMalformedResponseNamesItsFaultAndEndsTheConnection() throws IOException {
        configure(builder -> builder.maxHeaderBytes(200).maxHeaderCount(3));
        String ok = "HTTP/1.1 200 OK\r\n";
        for (var fault : List.of(
                Map.entry(ok + "Content-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n", "both Content-Length and"),
                Map.entry(ok + "Content-Length: 2\r\nContent-Length: 3\r\n\r\n", "Content-Length must be one"),
                Map.entry(ok + "Content-Length: +2\r\n\r\n", "Content-Length must be one"),
                Map.entry(ok + "Content-Length : 2\r\n\r\n", "no space before"),
                Map.entry(ok + "Transfer-Encoding: gzip, chunked\r\n\r\n", "only Transfer-Encoding"),
                Map.entry(ok + " Transfer-Encoding: chunked\r\n\r\n", "no space before"),
                Map.entry(ok + "A: " + "a".repeat(200), "exceed 200 bytes"),
                Map.entry(ok + "A: 1\r\n".repeat(4), "exceed 3 fields"),
                Map.entry(ok + "A: 1\rContent-Length: 9\r\n\r\n", "control character"),
                Map.entry(ok + "Content-Length: \0132\r\n\r\n", "control character"),
                Map.entry(ok + "Content-Length 9\r\n\r\n", "a name and a colon"),
                Map.entry(CHUNKED + "2;a\rb\r\n", "hexadecimal"),
                Map.entry("HTTP/1.1 200 " + "a".repeat(8200), "status line exceeds"),
                Map.entry("HTTP/1.1 20 OK\r\n\r\n", "three digits"),
                Map.entry("HTTP/1.1 2000\r\n\r\n", "three digits"),
                Map.entry("SSH-2.0", "does not start with HTTP"),
                Map.entry("HTTP/1.1 101 Switching Protocols\r\n\r\n", "no Upgrade header"),
                Map.entry(CHUNKED + "1\r\nok\r\n", "longer than its stated size"),
                Map.entry(CHUNKED + "2\nok\r\n", "CR LF"),
                Map.entry(CHUNKED + "x\r\n", "hexadecimal"))) {
            // On a pooled connection, where a wrong retry would show.
            Peer peer = pooled();
            IoFuture<FullResponse> call = fetch("GET");
            peer.answer(fault.getKey());
            assertMentions(failure(ProtocolException.class, call), fault.getValue());
            peer.awaitClose();
        }
        assertEquals(0, client.snapshot().retries());
        awaitCount(ClientSnapshot::failures, 20);
    }

    @Test
    void aCutResponseIsAnError() throws IOException {
        for (var cut : Map.of(
                        "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nok",
                        "2 of 5 bytes",
                        CHUNKED + "2\r\nok\r\n",
                        "after 2 bytes",
                        "HTTP/1.1 200 OK\r\nContent-Le",
                        "head")
                .entrySet()) {
            Peer peer = pooled();
            IoFuture<FullResponse> call = fetch("GET");
            peer.answer(cut.getKey()).close();
            assertMentions(failure(EOFException.class, call), cut.getValue());
        }
        assertEquals(0, client.snapshot().retries());
    }

    @Test
    void aConnectionInDoubtIsNotKept() throws IOException {
        for (String response : List.of(
                OK + "HTTP/1.1 200 OK\r\n",
                "HTTP/1.1 200 OK\r\nConnection: TE, close\r\nContent-Length: 0\r\n\r\n",
                "HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n",
                "HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
                "HTTP/1.1 204 No Content\r\nContent-Length: 2\r\n\r\n")) {
            configure(builder -> builder.idleTimeout(Timeouts.NEVER));
            IoFuture<FullResponse> call = fetch("GET");
            server.accept().answer(response).awaitClose();
            assertEquals(2, get(call).status() / 100);
        }
    }

    @Test
    void fetchStopsAtItsLimit() throws IOException {
        configure(builder -> builder.maxFetchBytes(10));
        IoFuture<FullResponse> call = fetch("GET");
        server.accept().answer(CHUNKED + "b\r\n01234567890\r\n").awaitClose();
        assertMentions(failure(IOException.class, call), "maxFetchBytes", 10);
    }

    @Test
    void anErrorDuringAnUploadIsReadThoughTheServerCloses() throws IOException {
        byte[] body = new byte[32 << 20];
        for (int round = 0; round < 10; round++) {
            IoFuture<FullResponse> call =
                    client.fetchAsync(request("POST").body(body).build());
            server.accept()
                    .answer("HTTP/1.1 413 Too Large\r\nContent-Length: 3\r\n\r\nbig")
                    .close();
            assertEquals("413 big", get(call).status() + " " + get(call).text());
        }
    }

    @Test
    void anEarlyErrorStopsTheUploadAndAnEarlySuccessDoesNot() throws IOException {
        byte[] body = new byte[32 << 20];
        IoFuture<ClientResponse> refused =
                client.sendAsync(request("PUT").body(body).build());
        Peer peer = server.accept().answer("HTTP/1.1 401 No\r\nContent-Length: 0\r\n\r\n");
        assertFalse(get(get(refused).uploaded()));
        peer.awaitClose();

        IoFuture<ClientResponse> taken =
                client.sendAsync(request("PUT").body(body).build());
        peer = server.accept().answer("HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\n\r\n");
        IoFuture<Boolean> uploaded = get(taken).uploaded();
        assertFalse(uploaded.isDone());
        peer.in.skipNBytes(body.length);
        assertTrue(get(uploaded));
        awaitCount(ClientSnapshot::connectionsIdle, 1);
    }

    @Test
    void anUploadThatWasAcceptedEarlyArrivesWholeWhoeverCloses() throws IOException {
        byte[] body = new byte[32 << 20];
        for (String connection : new String[] {"close", "keep-alive"}) {
            var call = client.sendAsync(request("PUT").body(body).build());
            Peer peer = server.accept()
                    .answer("HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\nConnection: " + connection + "\r\n\r\n");
            var uploaded = get(call).uploaded().thenApply(isWhole -> {
                if (connection.equals("keep-alive")) {
                    client.close();
                }
                return isWhole;
            });
            assertEquals(body.length, peer.in.transferTo(OutputStream.nullOutputStream()));
            assertTrue(get(uploaded));
        }
    }

    @Test
    void bytesAfterAnEarlyResponseAreNotHoarded() throws Exception {
        var call = client.sendAsync(request("PUT").body(new byte[32 << 20]).build());
        Peer peer = server.accept().answer("HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\n\r\n");
        ClientResponse response = get(call);
        Thread flood = Thread.ofVirtual().start(() -> {
            try {
                peer.socket.getOutputStream().write(new byte[64 << 20]);
            } catch (IOException expected) {
                // The client closes in the end.
            }
        });
        assertFalse(flood.join(Duration.ofMillis(500)));
        response.close();
        flood.join();
    }

    @Test
    void anUpgradedConnectionCarriesBytesBothWaysAndSendsThemBeforeItCloses() throws IOException {
        configure(builder -> builder.maxConnections(1));
        var upgrade = request("GET").header("Upgrade", "echo").header("Connection", "Upgrade");
        String switching = "HTTP/1.1 101 Switching Protocols\r\nUpgrade: echo\r\n\r\n";
        IoFuture<ClientResponse> first = client.sendAsync(upgrade.build());
        Peer held = server.accept().answer(switching);
        get(first);
        IoFuture<ClientResponse> second = client.sendAsync(upgrade.build());
        Peer peer = server.accept().answer(switching + "early");
        peer.socket.shutdownOutput();
        try (UpgradedStream stream = get(second).upgraded()) {
            assertEquals("early", new String(stream.input().readAll(10), ISO_8859_1));
            get(stream.writeAllAsync(buffer("late")));
        }
        assertEquals("late", peer.read(100));
        get(first).close();
        held.awaitClose();
    }

    @Test
    void aServerOfOursCanPassOnWhatWasReadOfIllegalFields() throws IOException {
        HttpServer gateway = closeLater(HttpServer.builder(exchange ->
                        exchange.holdUntil(fetch("GET").thenAccept(response -> {
                            for (int index = 0; index < response.headers().size(); index++) {
                                exchange.responseHeaders()
                                        .add(
                                                response.headers().name(index),
                                                response.headers().value(index));
                            }
                            exchange.respond(200, response.body());
                        })))
                .runtime(runtime)
                .dateHeader(false)
                .start(ANY_PORT));
        Peer caller =
                new Peer(dial((InetSocketAddress) gateway.localAddress())).send("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
        server.accept()
                .answer(
                        "HTTP/1.1 200 OK\r\nA: 1\rB: 2\0\r\nC : 3\r\nD E: 4\r\nTransfer-Encoding: identity\r\nContent-Length: 2\r\n\r\nok");
        assertEquals("HTTP/1.1 200 OK\r\nA: 1 B: 2\r\nC: 3\r\nContent-Length: 2\r\n\r\n", caller.readHead());
    }
}
