package dev.ringlet.fault;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.BufferedRentWriter;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.LengthPrefix;
import dev.ringlet.net.TcpServer;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.Echo;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** At the limit on buffer memory, new work gives way to established connections. */
@OnDrivers
class FullPoolTest extends RingTest {
    private final List<IoBuffer> hogs = new ArrayList<>();

    @BeforeEach
    void shrinkThePool() {
        long usual = BufferPool.limitBytes();
        closeLater(() -> BufferPool.setLimitBytes(usual));
        closeLater(this::emptyThePool);
        BufferPool.setLimitBytes(8 << 20);
    }

    private void fillThePool() {
        for (int size : new int[] {1 << 20, 16 * 1024, 4096}) {
            assertThrows(BufferLimitException.class, () -> {
                while (true) {
                    hogs.add(IoBuffer.allocate(size));
                }
            });
        }
    }

    private void emptyThePool() {
        hogs.forEach(IoBuffer::close);
    }

    private static CompletionStage<?> echoReceived(TcpStream stream) {
        return stream.receiveAsync()
                .thenCompose(buffer -> buffer == null
                        ? CompletableFuture.completedFuture(null)
                        : stream.writeAllAsync(buffer)
                                .whenComplete((_, _) -> buffer.close())
                                .thenCompose(_ -> echoReceived(stream).thenApply(_ -> null)));
    }

    @Test
    void anIdleReceiveIsNotFailed() throws Exception {
        Link link = link();
        fillThePool();
        IoFuture<IoBuffer> idle = link.stream().receiveAsync();
        Await.asleep(loop);
        emptyThePool();
        link.send("kept");
        assertEquals("kept", Bytes.text(closeLater(get(idle))));
    }

    @Test
    void aRefusedReceiveDoesNotSpoilTheEndOfTheStream() throws Exception {
        Link link = link();
        fillThePool();
        link.peer().shutdownOutput();
        get(link.stream().receiveAsync().settled());
        emptyThePool();
        assertNull(get(link.stream().receiveAsync()));
    }

    @Test
    void aBufferedReaderThatCanNeverFitFails() throws Exception {
        var reader = new BufferedRentReader(link().stream(), 16 << 20);
        assertThrows(BufferLimitException.class, () -> reader.submitReadLine(16, (_, _) -> {}));
    }

    @Test
    void aServersConnectionWaitsForMemory() throws Exception {
        CompletableFuture<Boolean> full = new CompletableFuture<>();
        TcpServer server = closeLater(
                get(TcpServer.startAsync(runtime, ANY_PORT, stream -> full.thenCompose(_ -> echoReceived(stream)))));
        Socket client = dial(server.localAddress());
        Await.that("it is handled", () -> server.connectionCount() == 1);
        fillThePool();
        long refusals = BufferPool.refusals();
        client.getOutputStream().write(7);
        full.complete(true);
        Await.that("it is refused", () -> BufferPool.refusals() > refusals);
        runtime.loops().forEach(Await::asleep);
        emptyThePool();
        assertEquals(7, client.getInputStream().read());
    }

    @Test
    void aServerHoldsNewClientsBackUntilThereIsMemory() throws Exception {
        TcpServer server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, Echo::serve)));
        Socket established = dial(server.localAddress());
        Echo.check(established, 1);
        fillThePool();
        Socket late = dial(server.localAddress());
        Await.that("it is held back", () -> server.waitingCount() == 1);
        Echo.check(established, 2);
        assertEquals(1, server.connectionCount());
        emptyThePool();
        Echo.check(late, 3);
        assertEquals(
                List.of(2L, 1L, 0), List.of(server.acceptedCount(), server.heldBackCount(), server.waitingCount()));
    }

    @Test
    void idleConnectionsLeaveASmallPoolNearlyEmpty() throws Exception {
        TcpServer server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, FullPoolTest::echoReceived)));
        // More than the pool has receive buffers for.
        for (int i = 0; i < 600; i++) {
            Echo.check(dial(server.localAddress()), i);
        }
        assertEquals(600, server.connectionCount());
        assertTrue(BufferPool.bytesInUse() < BufferPool.limitBytes() / 8, BufferPool.bytesInUse() + " bytes");
    }

    @Test
    void aBufferedReaderAndWriterWaitForMemory() throws Exception {
        Link link = link();
        var reader = new BufferedRentReader(link.stream());
        var writer = new BufferedRentWriter(link.stream());
        get(writer.writeAllAsync(buffer("!".repeat(5000))));
        fillThePool();
        link.send("kept\n");
        IoFuture<String> cancelled = reader.readLineAsync(16);
        Await.failure(TimeoutException.class, cancelled.withDeadline(Duration.ofMillis(1)));
        IoFuture<String> line = reader.readLineAsync(16);
        IoFuture<?> flushed = writer.flushAsync();
        settle();
        assertFalse(line.isDone() || flushed.isDone());
        emptyThePool();
        assertEquals("kept", get(line));
        get(flushed);
        assertEquals(5000, link.in().readNBytes(5000).length);
    }

    @Test
    void aFrameThatIsOnlyAnnouncedTakesNoMoreMemory() throws Exception {
        Link link = link();
        var reader = new BufferedRentReader(link.stream());
        IoFuture<byte[]> frame = reader.readFrameAsync(LengthPrefix.INT, 1 << 20);
        long idle = BufferPool.bytesInUse();
        link.out().write(new byte[] {0, 8, 0, 0});
        Await.that("the prefix is read", () -> reader.bufferedBytes() == 4);
        settle();
        assertEquals(idle, BufferPool.bytesInUse());
        link.out().write(new byte[8 << 16]);
        assertEquals(8 << 16, get(frame).length);
    }
}
