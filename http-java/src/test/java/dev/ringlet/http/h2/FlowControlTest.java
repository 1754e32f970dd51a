package dev.ringlet.http.h2;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.internal.BodyMemory;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

@OnDrivers
class FlowControlTest extends ServerFixture {
    private static final int WINDOW = ReceiveWindows.USUAL_STREAM_WINDOW;

    @Test
    void aWindowOpensOnlyAsItsHandlerReadsAndGrowsWhileItKeepsUp() throws IOException {
        start();
        RawPeer client = connect().post(1, "/hold").data(1, WINDOW);
        assertTrue(client.drain().stream().allMatch(frame -> frame.streamId() == 0));
        IoBuffer all = buffer(WINDOW);
        Await.get(held().body().readExactAsync(all));
        assertEquals(WINDOW, Bytes.check(0, all.readBytes()));
        assertEquals(2 * WINDOW, client.next(Frame.WINDOW_UPDATE).payload().getInt(0));
    }

    @Test
    void sendingPastTheWindowResetsTheStream() throws IOException {
        start();
        connect().post(1, "/hold").data(1, WINDOW + 1).assertReset(1, ErrorCode.FLOW_CONTROL_ERROR);
    }

    @Test
    void ninetyNineStalledUploadsStopNoOtherAndHoldNoPooledMemory() throws IOException {
        start();
        RawPeer client = connect();
        long before = BufferPool.bytesInUse();
        for (int id = 1; id < 199; id += 2) {
            client.post(id, "/hold").data(id, WINDOW).flush();
        }
        assertEquals(
                "200 HTTP/2 " + WINDOW,
                client.post(199, "/").data(199, WINDOW).data(199, "", true).response());
        assertTrue(BufferPool.bytesInUse() - before < 8L * WINDOW);
    }

    @Test
    void oneStalledDownloadStopsNoneOfTheOtherNinetyNine() throws IOException {
        start();
        int size = 100_000;
        RawPeer client = connect(Frame.INITIAL_WINDOW_SIZE, 1000).windowUpdate(0, 1 << 30);
        for (int id = 1; id < 200; id += 2) {
            client.get(id, "/bytes?" + size).windowUpdate(id, id == 1 ? 1 : size);
        }
        long[] received = new long[200];
        for (int ended = 0; ended < 99; ) {
            ended += take(client, received).isLast() ? 1 : 0;
        }
        assertEquals(1001, received[1]);
        client.windowUpdate(1, size);
        while (received[1] < size) {
            take(client, received);
        }
        assertEquals(100L * size, Arrays.stream(received).sum());
    }

    @Test
    void streamsThatWaitForTheConnectionTakeEqualTurns() throws IOException {
        start();
        RawPeer client = connect(Frame.INITIAL_WINDOW_SIZE, 1 << 30);
        client.get(1, "/bytes?1000000")
                .get(3, "/bytes?1000000")
                .get(5, "/bytes?1000000")
                .sync();
        client.windowUpdate(0, 30 * Frame.MAX_PAYLOAD_BYTES);
        int[] received = new int[6];
        while (Arrays.stream(received).sum() < 30 * Frame.MAX_PAYLOAD_BYTES) {
            RawFrame frame = client.next(Frame.DATA);
            received[frame.streamId()] += frame.size();
            var shares = IntStream.of(received[1], received[3], received[5]).summaryStatistics();
            assertTrue(shares.getMax() - shares.getMin() <= Frame.MAX_PAYLOAD_BYTES, Arrays.toString(received));
        }
        assertEquals(List.of(), client.drain());
    }

    @Test
    void aClientThatReadsNothingHoldsBoundedMemoryAndHandlers() throws IOException {
        String large = "{}".repeat(50_000);
        start(
                exchange -> {
                    exchange.responseHeaders().add("x-large", large);
                    exchange.respond(204);
                },
                builder -> builder.maxConcurrentStreams(1000));
        RawPeer client = connect();
        long before = BufferPool.bytesInUse();
        for (int id = 1; id < 2000; id += 2) {
            client.get(id, "/");
        }
        client.flush();
        Await.that("a handler has run", () -> server.snapshot().requests() > 0);
        runtime.loops().forEach(Await::asleep);
        assertTrue(server.snapshot().requests() < 1000);
        assertTrue(BufferPool.bytesInUse() - before < 4 << 20);
        client.socket.close();
    }

    private static RawFrame take(RawPeer client, long[] received) throws IOException {
        RawFrame frame = client.next(Frame.DATA);
        received[frame.streamId()] =
                Bytes.check(received[frame.streamId()], frame.payload().array());
        return frame;
    }

    @Test
    void aLargeWindowMayStayShutLonger() throws Exception {
        start(builder -> builder.idleTimeout(Duration.ofSeconds(2)));
        int window = 8 << 20;
        RawPeer client = connect(Frame.INITIAL_WINDOW_SIZE, window).windowUpdate(0, window - Frame.DEFAULT_WINDOW);
        client.get(1, "/bytes?" + (window + 1));
        long[] received = new long[2];
        while (received[1] < window) {
            take(client, received);
        }
        Thread.sleep(2300);
        take(client.windowUpdate(0, 1).windowUpdate(1, 1), received);
        assertEquals(window + 1, received[1]);
    }

    @Test
    void theWindowsThatAreSetAreAdvertisedAndDoNotGrow() throws IOException {
        start(builder -> builder.http2StreamWindow(100_000).http2ConnectionWindow(1 << 20));
        RawPeer client = dial().raw(Frame.PREFACE).settings();
        assertEquals(
                (1 << 20) - Frame.DEFAULT_WINDOW,
                client.next(Frame.WINDOW_UPDATE).payload().getInt(0));

        client = connect().post(1, "/hold").data(1, 100_000).sync();
        assertEquals(100_000, client.initialWindow);
        Await.get(held().body().readExactAsync(buffer(100_000)));
        assertEquals(100_000, client.next(Frame.WINDOW_UPDATE).payload().getInt(0));
    }

    @Test
    void aClientMayUseTheDefaultWindowUntilItKnowsASmallerOne() throws IOException {
        start(builder -> builder.http2StreamWindow(20_000));
        RawPeer early = dial().raw(Frame.PREFACE).settings().post(1, "/").data(1, Frame.DEFAULT_WINDOW);
        assertEquals(
                "200 HTTP/2 " + Frame.DEFAULT_WINDOW, early.data(1, "", true).response());

        connect().post(1, "/hold").data(1, Frame.DEFAULT_WINDOW + 1).assertReset(1, ErrorCode.FLOW_CONTROL_ERROR);
    }

    @Test
    void unreadUploadsAtTheLimitShrinkTheWindowsAndStopNoStreamThatIsRead() throws IOException {
        int limit = 4 << 20;
        long usual = BufferPool.limitBytes();
        closeLater(() -> BufferPool.setLimitBytes(usual));
        BufferPool.setLimitBytes(limit);
        start(builder -> builder.http2StreamWindow(limit));
        RawPeer client = connect().post(1, "/hold").post(3, "/hold");

        // The server goes on opening the connection's window, until it has lowered those of the streams.
        List<RawFrame> frames = List.of();
        while (frames.stream().noneMatch(frame -> frame.type() == Frame.SETTINGS)) {
            frames = new ArrayList<>(client.data(1, 10_000).data(3, 10_000).untilPong());
            frames.addAll(client.untilPong());
            assertTrue(BodyMemory.usedBytes() < limit + ReceiveWindows.USUAL_CONNECTION_WINDOW);
        }

        assertEquals(
                List.of(Frame.SETTINGS), frames.stream().map(RawFrame::type).toList());
        assertEquals(
                ReceiveWindows.LEAST_STREAM_WINDOW, frames.getFirst().payload().getInt(2));
        client.frame(Frame.SETTINGS, Frame.FLAG_ACK, 0, new byte[0]);
        assertEquals(0, client.next(Frame.WINDOW_UPDATE).streamId());
        assertEquals("200 HTTP/2 5", client.post(5, "/").data(5, "hello", true).response());
        // A client that goes on by the old window does not get far.
        for (int count = 0; count < 20; count++) {
            client.data(1, 30_000).flush();
        }
        client.assertReset(1, ErrorCode.FLOW_CONTROL_ERROR);
    }

    @Test
    void aBodyCountsUntilItsExchangeEndsAndAWindowUntilItsStreamDoes() throws IOException {
        start();
        RawPeer client = connect().post(1, "/hold").data(1, WINDOW).sync();
        HttpExchange exchange = held();
        Await.get(exchange.body().readExactAsync(buffer(WINDOW)));
        client.next(Frame.WINDOW_UPDATE);
        assertEquals(WINDOW, ReceiveWindows.GROWTH.get());

        exchange.respond(202);
        client.next(Frame.HEADERS);
        client.data(1, WINDOW).data(1, "", true).sync();
        assertEquals(WINDOW, BodyMemory.usedBytes());

        exchange.release();
        Await.that("the body is let go", () -> BodyMemory.usedBytes() == 0);
        client.socket.close();
        Await.that("the windows are let go", () -> ReceiveWindows.GROWTH.get() == 0);
    }
}
