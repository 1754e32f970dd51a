package dev.ringlet.fault;

import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpServer;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

@OnDrivers
class ReceiveMemoryTest extends RingTest {
    @Test
    void theCountOfBuffersIsBackAfterAReceive() throws IOException {
        long before = BufferPool.buffersInUse();
        Link link = link();
        link.send("x");
        try (IoBuffer received = get(link.stream().receiveAsync())) {
            assertEquals("x", text(received));
            assertTrue(BufferPool.buffersInUse() > 0);
        }
        get(link.stream().closeAsync());
        assertTrue(BufferPool.buffersInUse() <= before);
    }

    @Test
    void aReceiveWaitsForAFullPoolWithoutPolling() throws IOException {
        long limit = BufferPool.limitBytes();
        CompletableFuture<TcpStream> accepted = new CompletableFuture<>();
        TcpServer server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, stream -> {
            accepted.complete(stream);
            return new CompletableFuture<>();
        })));
        dial(server.localAddress()).getOutputStream().write('x');
        TcpStream stream = get(accepted);
        try (IoBuffer hog = IoBuffer.allocate(4 << 20)) {
            BufferPool.setLimitBytes(BufferPool.bytesInUse());
            long refusals = BufferPool.refusals();
            IoFuture<IoBuffer> receive = stream.receiveAsync();
            Await.that("the pool refuses", () -> BufferPool.refusals() > refusals);
            Await.asleep(stream.loop());
            long whileWaiting = BufferPool.refusals();
            get(loop.schedule(() -> {}, 150, TimeUnit.MILLISECONDS));
            assertEquals(whileWaiting, BufferPool.refusals());
            hog.clear().close();
            assertEquals("x", text(closeLater(get(receive))));
        } finally {
            BufferPool.setLimitBytes(limit);
        }
    }
}
