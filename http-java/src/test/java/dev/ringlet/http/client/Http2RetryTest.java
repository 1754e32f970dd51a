package dev.ringlet.http.client;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientSnapshot;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.http.client.support.ScriptedServer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

@OnDrivers
final class Http2RetryTest extends ClientTest {
    private static final int REFUSED_STREAM = 7;
    private static final int INTERNAL_ERROR = 2;

    /** Just enough of a server to accept and refuse requests. */
    private final class Frames {
        final Peer peer;
        final ByteArrayOutputStream body = new ByteArrayOutputStream();
        private final DataInputStream in;

        Frames() throws IOException {
            this(ByteBuffer.allocate(0));
        }

        Frames(ByteBuffer settings) throws IOException {
            this(server.accept(), settings);
        }

        Frames(Peer peer, ByteBuffer settings) throws IOException {
            this.peer = peer;
            in = new DataInputStream(peer.in);
            peer.read("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".length());
            send(4, 0, 0, settings);
        }

        void awaitGoAway() throws IOException {
            await(7);
        }

        void await(int wantedType) throws IOException {
            for (int type = -1; type != wantedType; ) {
                int lengthAndType = in.readInt();
                type = lengthAndType & 0xff;
                in.skipNBytes(5L + (lengthAndType >>> 8));
            }
        }

        /** Reads to the end of the next request, and returns its stream. */
        int request() throws IOException {
            body.reset();
            while (true) {
                int lengthAndType = in.readInt();
                boolean isLast = (in.read() & 1) != 0 && (lengthAndType & 0xff) <= 1;
                int stream = in.readInt();
                byte[] payload = in.readNBytes(lengthAndType >>> 8);
                if ((lengthAndType & 0xff) == 0) {
                    body.write(payload);
                }
                if (isLast) {
                    return stream;
                }
            }
        }

        void ok(int stream) throws IOException {
            send(1, 5, stream, ByteBuffer.allocate(1).put((byte) 0x88));
        }

        void reset(int stream, int code) throws IOException {
            send(3, 0, stream, ByteBuffer.allocate(4).putInt(code));
        }

        void goAway(int lastStream) throws IOException {
            send(7, 0, 0, ByteBuffer.allocate(8).putInt(lastStream));
        }

        private void send(int type, int flags, int stream, ByteBuffer payload) throws IOException {
            ByteBuffer frame = ByteBuffer.allocate(9 + payload.capacity());
            frame.putInt(payload.capacity() << 8 | type).put((byte) flags).putInt(stream);
            peer.socket.getOutputStream().write(frame.put(payload.clear()).array());
        }
    }

    @BeforeEach
    void speakHttp2() {
        configure(builder -> builder.http2PriorKnowledge(true).idleTimeout(Timeouts.NEVER));
    }

    private IoFuture<FullResponse> post() {
        return client.fetchAsync(request("POST").body("once").build());
    }

    @Test
    void aRefusedStreamIsSentAgainAFewTimesAndAResetOneIsNot() throws IOException {
        IoFuture<FullResponse> call = post();
        Frames frames = new Frames();
        frames.reset(frames.request(), REFUSED_STREAM);
        frames.ok(frames.request());
        assertEquals(200, get(call).status());

        call = post();
        for (int i = 0; i < 4; i++) {
            frames.reset(frames.request(), REFUSED_STREAM);
        }
        assertMentions(failure(IOException.class, call), "REFUSED_STREAM");

        call = fetch("GET");
        frames.reset(frames.request(), INTERNAL_ERROR);
        assertMentions(failure(IOException.class, call), "INTERNAL_ERROR");
        assertEquals(4, client.snapshot().retries());
    }

    @Test
    void aStreamedBodyIsSentOnceMoreOnlyIfItIsSmall() throws IOException {
        Frames frames = null;
        for (int size : new int[] {30, 20_000, 70_000}) {
            MemoryPipe pipe = closeLater(new MemoryPipe(size));
            get(pipe.client().writeAllAsync(buffer(Bytes.of(0, size))));
            pipe.client().shutdownOutput();
            var call = client.fetchAsync(request("POST").body(pipe.server()).build());
            if (frames == null) {
                frames = new Frames(ByteBuffer.allocate(6).putShort((short) 4).putInt(1 << 20));
                frames.send(8, 0, 0, ByteBuffer.allocate(4).putInt(1 << 20));
            }
            frames.reset(frames.request(), REFUSED_STREAM);
            if (size < 65_536) {
                frames.ok(frames.request());
                assertArrayEquals(Bytes.of(0, size), frames.body.toByteArray());
                assertEquals(200, get(call).status());
            } else {
                assertMentions(failure(IOException.class, call), "REFUSED_STREAM");
            }
        }
    }

    @Test
    @SuppressWarnings("FutureReturnValueIgnored") // The write matters only as a send that fails.
    void anErrorDuringAnUploadIsReadThoughTheServerCloses() throws IOException {
        IoFuture<FullResponse> first = post();
        Frames frames = new Frames(ByteBuffer.allocate(6).putShort((short) 4).putInt(1 << 20));
        frames.ok(frames.request());
        get(first);
        MemoryPipe pipe = closeLater(new MemoryPipe(16));
        var call = client.fetchAsync(request("POST").body(pipe.server()).build());
        Await.asleep(loop);
        get(loop.submit(() -> {
            // :status 400
            frames.send(1, 5, 3, ByteBuffer.allocate(1).put((byte) 0x8c));
            frames.peer.reset();
            return pipe.client().writeAllAsync(buffer("more"));
        }));
        assertEquals(400, get(call).status());
    }

    @Test
    void aGoAwayMovesOnlyTheRequestsAboveItsStream() throws IOException {
        IoFuture<FullResponse> taken = post();
        Frames leaving = new Frames();
        int first = leaving.request();
        IoFuture<FullResponse> moved = post();
        leaving.request();
        leaving.goAway(first);
        Frames next = new Frames();
        next.ok(next.request());
        assertEquals(200, get(moved).status());
        leaving.peer.close();
        failure(IOException.class, taken);
        assertEquals(1, client.snapshot().retries());
    }

    @Test
    void aStaleConnectionRepeatsAnIdempotentRequestOnly() throws IOException {
        IoFuture<FullResponse> first = fetch("GET");
        Frames stale = new Frames();
        stale.ok(stale.request());
        get(first);
        IoFuture<FullResponse> repeated = fetch("GET");
        IoFuture<FullResponse> lost = post();
        stale.request();
        stale.request();
        stale.peer.reset();
        Frames next = new Frames();
        next.ok(next.request());
        assertEquals(200, get(repeated).status());
        failure(IOException.class, lost);
    }

    @Test
    void aConnectionThatWasSilentUntilATimeoutTakesNoMoreCalls() throws IOException {
        IoFuture<FullResponse> first = fetch("GET");
        Frames silent = new Frames();
        silent.ok(silent.request());
        get(first);
        var hasty = request("GET").pauseTimeout(Duration.ofMillis(30));
        failure(ClientTimeoutException.class, client.fetchAsync(hasty.build()));
        silent.peer.awaitClose();
        awaitCount(ClientSnapshot::connectionsOpen, 0);
    }

    @Test
    void aConnectionThatWasSilentUntilTheCallerGaveUpTakesNoMoreCalls() throws Exception {
        IoFuture<FullResponse> first = fetch("GET");
        Frames silent = new Frames();
        silent.ok(silent.request());
        get(first);
        IoFuture<FullResponse> early = fetch("GET");
        silent.request();
        Thread.sleep(1100);
        early.cancel(false);
        silent.awaitGoAway();
        awaitCount(ClientSnapshot::connectionsOpen, 0);
    }

    @Test
    void aClosingClientSaysGoAway() throws IOException {
        IoFuture<FullResponse> call = fetch("GET");
        Frames frames = new Frames();
        frames.ok(frames.request());
        get(call);
        client.close();
        frames.awaitGoAway();
        assertEquals(-1, frames.peer.in.read());
    }

    @Test
    void aLowLimitOnStreamsRefusesACallOnceAtMost() throws IOException {
        var calls = get(loop.submit(() -> List.of(post(), post(), post())));
        ByteBuffer oneStream = ByteBuffer.allocate(6).putShort((short) 3).putInt(1);
        Frames first = new Frames(oneStream);
        int taken = first.request();
        int[] refused = {first.request(), first.request()};
        for (int stream : refused) {
            first.reset(stream, REFUSED_STREAM);
        }
        // Each further connection is given one call, even before it has stated its limit.
        Frames second = new Frames(oneStream);
        Frames third = new Frames(oneStream);
        second.ok(second.request());
        third.ok(third.request());
        first.ok(taken);
        calls.forEach(call -> assertEquals(200, get(call).status()));
    }

    @Test
    void callsOfALostConnectionTimeOutTogether() throws IOException {
        var lookups = new AtomicInteger();
        var release = new Semaphore(0);
        var stalling = SocketOptions.none().withResolver(_ -> {
            if (lookups.incrementAndGet() > 1) {
                release.acquireUninterruptibly();
            }
            return List.of(InetAddress.getLoopbackAddress());
        });
        configure(builder -> builder.http2PriorKnowledge(true).socketOptions(stalling));
        var request = ClientRequest.builder("GET", server.url("/").replace("127.0.0.1", "localhost"));
        IoFuture<FullResponse> first = client.fetchAsync(request.build());
        Frames lost = new Frames();
        lost.ok(lost.request());
        get(first);
        ClientRequest hasty = request.connectTimeout(Duration.ofMillis(100)).build();
        var calls = Stream.generate(() -> client.fetchAsync(hasty)).limit(20).toList();
        for (int i = 0; i < calls.size(); i++) {
            lost.request();
        }
        lost.peer.reset();
        try {
            calls.forEach(call -> failure(ClientTimeoutException.class, call));
            assertTrue(lookups.get() < 10, () -> lookups + " attempts to connect");
        } finally {
            release.release(100);
        }
    }

    @Test
    void unprocessedRequestsAreSentAgainForAsLongAsTheServerTakesOthers() {
        var processed = new AtomicInteger();
        server.serve(peer -> {
            Frames frames = new Frames(peer, ByteBuffer.allocate(0));
            int first = frames.request();
            frames.goAway(first + 2);
            processed.incrementAndGet();
            frames.ok(first);
            int second = frames.request();
            processed.incrementAndGet();
            frames.ok(second);
            peer.awaitClose();
        });
        var calls = get(loop.submit(() -> Stream.generate(this::post).limit(100).toList()));
        calls.forEach(call -> assertEquals(200, get(call).status()));
        assertEquals(100, processed.get());
    }

    @Test
    void aRequestThatNeedsHttp1IsSentAgainOverIt() throws IOException {
        IoFuture<FullResponse> call = post();
        Frames frames = new Frames();
        frames.reset(frames.request(), 13);
        Peer older = server.accept();
        assertTrue(older.readHead().startsWith("POST / HTTP/1.1"));
        assertEquals("once", older.read(4));
        older.send(ScriptedServer.OK);
        assertEquals("ok", get(call).text());
    }

    @Test
    void answersThatCrossManyResetsDoNotEndTheConnection() throws IOException {
        IoFuture<FullResponse> first = fetch("GET");
        Frames frames = new Frames();
        frames.ok(frames.request());
        get(first);
        IoFuture<FullResponse> staying = post();
        int stays = frames.request();
        var calls = Stream.generate(() -> fetch("GET")).limit(600).toList();
        int[] streams = new int[calls.size()];
        for (int i = 0; i < streams.length; i++) {
            streams[i] = frames.request();
        }
        calls.forEach(call -> call.cancel(false));
        awaitCount(ClientSnapshot::callsActive, 1);
        for (int stream : streams) {
            frames.send(1, 4, stream, ByteBuffer.allocate(1).put((byte) 0x88));
            frames.send(0, 1, stream, ByteBuffer.allocate(0));
            frames.reset(stream, 0);
        }
        frames.ok(stays);
        assertEquals(200, get(staying).status());
    }

    @Test
    void aConnectionThatOnlyFinishesAQuietStreamLeavesRoomForAnother() throws IOException {
        configure(builder -> builder.http2PriorKnowledge(true).maxConnections(1));
        IoFuture<FullResponse> first = fetch("GET");
        Frames old = new Frames();
        old.ok(old.request());
        get(first);
        IoFuture<FullResponse> quiet = post();
        int stream = old.request();
        failure(
                ClientTimeoutException.class,
                client.fetchAsync(
                        request("GET").pauseTimeout(Duration.ofMillis(30)).build()));
        IoFuture<FullResponse> later = fetch("GET");
        Frames next = new Frames();
        next.ok(next.request());
        assertEquals(200, get(later).status());
        old.ok(stream);
        assertEquals(200, get(quiet).status());
    }

    @Test
    void pingsKeepALiveConnectionAndFindADeadOne() throws IOException {
        configure(builder -> builder.http2PriorKnowledge(true).http2PingInterval(Duration.ofSeconds(1)));
        IoFuture<FullResponse> call = post();
        Frames frames = new Frames();
        frames.request();
        frames.await(6);
        frames.send(6, 1, 0, ByteBuffer.allocate(8));
        frames.await(6);
        assertMentions(failure(IOException.class, call), "did not answer a ping");
    }

    @Test
    void aBodyThatExpectsContinueWaitsForItOrForARefusal() throws IOException {
        ClientRequest put =
                request("PUT").header("Expect", "100-continue").body("body").build();
        IoFuture<FullResponse> refused = client.fetchAsync(put);
        Frames frames = new Frames();
        frames.await(1);
        // :status 400
        frames.send(1, 5, 1, ByteBuffer.allocate(1).put((byte) 0x8c));
        assertEquals(400, get(refused).status());
        frames.await(3);

        IoFuture<FullResponse> taken = client.fetchAsync(put);
        frames.await(1);
        frames.send(1, 4, 3, ByteBuffer.allocate(5).put((byte) 8).put((byte) 3).put(Bytes.ascii("100")));
        frames.ok(frames.request());
        assertEquals("body", frames.body.toString(StandardCharsets.UTF_8));
        assertEquals(200, get(taken).status());
    }

    @Test
    void callsThatLoseTwoConnectionsShareTheThird() throws IOException {
        IoFuture<FullResponse> first = fetch("GET");
        Frames frames = new Frames();
        frames.ok(frames.request());
        get(first);
        var calls = Stream.generate(() -> fetch("GET")).limit(20).toList();
        for (int lost = 0; lost < 2; lost++) {
            for (int i = 0; i < calls.size(); i++) {
                frames.request();
            }
            frames.peer.reset();
            frames = new Frames();
        }
        for (int i = 0; i < calls.size(); i++) {
            frames.ok(frames.request());
        }
        calls.forEach(call -> assertEquals(200, get(call).status()));
        assertEquals(3, client.snapshot().connects());
    }

    @Test
    void aPostThatHasHadAnInterimAnswerIsNotSentAgainOverHttp1() throws IOException {
        IoFuture<FullResponse> call = post();
        Frames frames = new Frames();
        int stream = frames.request();
        frames.send(
                1, 4, stream, ByteBuffer.allocate(5).put((byte) 8).put((byte) 3).put(Bytes.ascii("103")));
        frames.reset(stream, 13);
        assertMentions(failure(IOException.class, call), "HTTP_1_1_REQUIRED");
    }
}
