package dev.ringlet.net;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.ringlet.EventLoop;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Echo;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** What becomes of a client that a server holds back for want of buffer memory. */
@OnDrivers
class ServerMemoryTest extends RingTest {
    private final List<IoBuffer> hogs = new ArrayList<>();
    private TcpServer server;
    private Socket established;
    private Socket heldBack;

    @BeforeEach
    void holdAClientBack() throws IOException {
        long usual = BufferPool.limitBytes();
        closeLater(() -> BufferPool.setLimitBytes(usual));
        closeLater(() -> hogs.forEach(IoBuffer::close));
        BufferPool.setLimitBytes(8 << 20);
        // One acceptor hands connections to the loops in turn, so each of three clients can have a loop of its own.
        restart(builder -> builder.loops(3));
        ServerOptions options = ServerOptions.defaults().withSingleAcceptor();
        server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, options, Echo::serve)));
        established = dial(server.localAddress());
        Echo.check(established, 1);
        for (int size : new int[] {1 << 20, 1 << 18}) {
            assertThrows(BufferLimitException.class, () -> {
                while (true) {
                    hogs.add(IoBuffer.allocate(size));
                }
            });
        }
        heldBack = dial(server.localAddress());
        logs.take("buffer memory is nearly used up", 1);
        assertEquals(1, server.waitingCount());
    }

    @Test
    void itIsServedOnceDroppedBuffersAreCollected() throws Exception {
        hogs.clear();
        Await.that("it is admitted", () -> {
            System.gc();
            return server.waitingCount() == 0;
        });
        Echo.check(heldBack, 2);
    }

    @Test
    void itCostsNoTimer() {
        runtime.loops().forEach(Await::asleep);
        runtime.loops().forEach(each -> assertEquals(0, each.snapshot().pendingTimers()));
    }

    @Test
    void itIsClosedWhenTheServerStops() throws Exception {
        var _ = server.shutdownAsync(Duration.ofDays(1));
        assertEquals(-1, heldBack.getInputStream().read());
        Echo.check(established, 2);
    }

    @Test
    void itIsClosedWithTheRuntime() throws Exception {
        runtime.close();
        assertEquals(-1, heldBack.getInputStream().read());
        assertEquals(0, server.waitingCount());
    }

    @Test
    void itIsClosedWithItsLoopAndTheServerGoesOn() throws Exception {
        EventLoop third = runtime.loops().getLast();
        third.shutdown();
        assertEquals(-1, heldBack.getInputStream().read());
        Await.that("it is forgotten", () -> server.waitingCount() == 0);
        hogs.forEach(IoBuffer::close);
        Echo.check(dial(server.localAddress()), 2);
    }
}
