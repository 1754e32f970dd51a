package dev.ringlet.http.h2;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.internal.ClientConnection;
import dev.ringlet.http.internal.ClientStream;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.Output;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Transport;
import dev.ringlet.http.internal.Windows;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The client's connection, driven as a pool drives it, against a server that is scripted frame by frame. */
@OnDrivers
class ClientRoleTest extends RingTest {
    private static final int WINDOW = 100_000;

    private ClientConnection connection;
    private RawPeer server;
    private final AtomicInteger changes = new AtomicInteger();

    @BeforeEach
    void connect() throws IOException {
        Link link = link();
        connection = onLoop(() -> new Http2ClientConnection(
                new Transport(link.stream(), link.stream(), loop, Duration.ofMinutes(1)),
                HeadLimits.DEFAULTS,
                Windows.AUTOMATIC.withStream(WINDOW),
                changes::incrementAndGet));
        closeLater(() -> run(() -> connection.close(new IOException("The test has ended"))));
        assertTrue(onLoop(connection::hasRoom));
        server = new RawPeer(link.peer()).greetClient(Frame.MAX_CONCURRENT_STREAMS, 3);
    }

    @Test
    void sendsAndReceivesBodiesAndTrailers() throws IOException {
        ClientStream stream = open(
                "POST", MessageStream.UNKNOWN_LENGTH, "X-Name", " é ", "Connection", "close", "TE", "gzip, trailers");
        run(() -> {
            stream.write(Output.Source.of(ByteBuffer.wrap(Bytes.ascii("abc"))), 3, false);
            stream.end(Headers.of("Sum", "1"));
        });
        assertEquals(
                List.of(
                        ":method",
                        "POST",
                        ":scheme",
                        "http",
                        ":authority",
                        "test",
                        ":path",
                        "/",
                        "x-name",
                        "é",
                        "te",
                        "trailers"),
                server.next(Frame.HEADERS).fields());
        assertEquals("abc", server.next().text());
        RawFrame trailers = server.next();
        assertEquals(List.of("sum", "1"), trailers.fields());
        assertTrue(trailers.isLast());

        server.headers(1, false, ":status", "103")
                .headers(1, false, ":status", "201", "a", "b ")
                .data(1, "xyz", false)
                .headers(1, true, "sum", "2")
                .sync();
        assertEquals(201, onLoop(stream::response).status());
        assertEquals("b", onLoop(stream::response).headers().get("a"));
        assertEquals("xyz", read(stream));
        assertEquals(-1, onLoop(stream.body()::readable));
        assertEquals("2", onLoop(stream.body()::trailers).get("sum"));
        assertEquals(0, onLoop(connection::streamCount));
    }

    @Test
    void keepsToTheServersStreamLimitAndSaysWhenThereIsRoom() throws IOException {
        open("GET", 0);
        open("GET", 0);
        ClientStream third = open("GET", 0);
        assertFalse(onLoop(connection::hasRoom));
        int before = changes.get();
        run(() -> third.reset(new IOException("cancelled")));
        server.assertReset(5, ErrorCode.CANCEL);
        assertTrue(onLoop(connection::hasRoom));
        assertTrue(changes.get() > before);
        // A response that crossed the reset still feeds the header table.
        server.headers(5, false, ":status", "200", "x-late", "value").data(5, "late", true);
        server.headers(1, true, ":status", "200", "x-late", "value").sync();
        assertEquals(1, onLoop(connection::streamCount));
    }

    @Test
    void onlyARefusalOrAGoAwayProvesThatARequestWasNotProcessed() throws IOException {
        List<ClientStream> streams = new ArrayList<>(List.of(open("GET", 0), open("GET", 0), open("GET", 0)));
        server.reset(1, ErrorCode.REFUSED_STREAM)
                .reset(3, ErrorCode.INTERNAL_ERROR)
                .sync();
        streams.add(open("GET", 0));
        server.frame(Frame.GOAWAY, 0, 0, RawFrame.ints(5, 0)).sync();
        assertFalse(onLoop(connection::isReusable));
        assertNull(onLoop(streams.get(2)::response));
        server.socket.close();
        Await.that("the streams have ended", () -> onLoop(connection::streamCount) == 0);
        assertEquals(
                List.of(true, false, false, true),
                onLoop(() -> streams.stream().map(ClientStream::isUnprocessed).toList()));
        Await.assertMentions(failure(streams.get(1)::response), "INTERNAL_ERROR");
        Await.assertMentions(failure(streams.get(2)::response), "GOAWAY");
    }

    @Test
    void closesAfterItsLastStreamOnceTheServerGoesAway() throws IOException {
        ClientStream stream = open("GET", 0);
        server.frame(Frame.GOAWAY, 0, 0, RawFrame.ints(1, 0))
                .headers(1, false, ":status", "200")
                .data(1, "last", true);
        server.assertEnds(ErrorCode.NO_ERROR, "");
        assertEquals("last", read(stream));
    }

    @Test
    void aResetAfterAWholeResponseEndsTheUploadAndKeepsTheResponse() throws IOException {
        ClientStream stream = open("PUT", 1000);
        server.headers(1, false, ":status", "413")
                .data(1, "no", true)
                .reset(1, ErrorCode.NO_ERROR)
                .sync();
        failure(stream::writable);
        assertEquals(413, onLoop(stream::response).status());
        assertEquals("no", read(stream));
    }

    @Test
    void aLengthWithNoBodyIsRightForHeadAnd304Only() throws IOException {
        List<ClientStream> streams = List.of(open("HEAD", 0), open("GET", 0), open("GET", 0));
        server.headers(1, true, ":status", "200", "content-length", "9")
                .headers(3, true, ":status", "304", "content-length", "9");
        server.headers(5, false, ":status", "200", "content-length", "9")
                .data(5, "cut", true)
                .assertReset(5, ErrorCode.PROTOCOL_ERROR);
        assertEquals(-1, onLoop(streams.get(0).body()::readable));
        assertEquals(-1, onLoop(streams.get(1).body()::readable));
        Await.assertMentions(failure(streams.get(2).body()::readable), "6 bytes short");
    }

    @Test
    void aMalformedResponseFailsOnlyItsStreamAndNamesTheCause() throws IOException {
        Map<String, List<String>> cases = Map.of(
                ":status", List.of("server", "x"),
                "repeated", List.of(":status", "200", ":status", "404"),
                "content-length", List.of(":status", "200", "content-length", "1", "content-length", "2"),
                "longer than 16384", List.of(":status", "200", "a", "b".repeat(20_000)));
        for (var entry : cases.entrySet()) {
            ClientStream stream = open("GET", 0);
            server.headers(
                            server.next(Frame.HEADERS).streamId(),
                            false,
                            entry.getValue().toArray(String[]::new))
                    .next(Frame.RST_STREAM);
            Await.assertMentions(failure(stream::response), entry.getKey());
        }
        assertTrue(onLoop(connection::isReusable));
    }

    @Test
    void theWindowOpensOnlyAsTheBodyIsRead() throws IOException {
        ClientStream stream = open("GET", 0);
        server.sync().headers(1, false, ":status", "200").data(1, WINDOW);
        assertEquals(List.of(), server.drain());
        assertEquals(WINDOW, read(stream).length());
        assertEquals(1, server.next(Frame.WINDOW_UPDATE).streamId());
    }

    @Test
    void aPushEndsTheConnection() throws IOException {
        ClientStream stream = open("GET", 0);
        server.frame(Frame.PUSH_PROMISE, Frame.FLAG_END_HEADERS, 1, RawFrame.ints(2));
        server.assertEnds(ErrorCode.PROTOCOL_ERROR, "push");
        Await.assertMentions(failure(stream::response), "push");
    }

    private ClientStream open(String method, long length, String... fields) {
        RequestHead head =
                new RequestHead(method, "http", "test", "/", HttpVersion.HTTP_2, Headers.of(fields), length, false);
        return onLoop(() -> connection.open(head, new StreamListener() {
            @Override
            public void changed() {}

            @Override
            public void aborted(Abort kind, IOException cause) {}
        }));
    }

    private String read(ClientStream stream) {
        return onLoop(() -> {
            assertTrue(stream.body().readable() > 0);
            byte[] bytes = stream.body().readAll();
            stream.bodyRead();
            return new String(bytes, ISO_8859_1);
        });
    }

    private IOException failure(Callable<?> call) {
        return Await.failure(IOException.class, loop.submit(call));
    }

    private <T> T onLoop(Callable<T> call) {
        return Await.get(loop.submit(call));
    }

    private void run(Runnable task) {
        Await.get(loop.submit(task));
    }
}
