package dev.ringlet.fault;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.net.StandardSocketOptions;
import java.nio.channels.AsynchronousCloseException;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

/** A zero-copy send whose memory the network still holds, because the peer reads nothing. */
@OnDrivers
class StalledZeroCopyTest extends RingTest {
    private static final int SIZE = 4 << 20;

    private IoFuture<?> stall(Link link, IoBuffer buffer) {
        link.stream().setZeroCopyThreshold(1);
        IoFuture<?> write = link.stream().writeAllAsync(buffer);
        settle();
        Await.asleep(loop);
        return write;
    }

    @Test
    void aCloseReturnsTheBufferAndThePeerSeesNoneOfItsLaterBytes() throws Exception {
        Link link = narrowLink();
        IoBuffer buffer = buffer(Bytes.of(0, SIZE));
        IoFuture<?> write = stall(link, buffer);
        get(link.stream().closeAsync());
        failure(AsynchronousCloseException.class, write);
        int sent = SIZE - buffer.readableBytes();
        buffer.clear();
        buffer.writeBytes(new byte[SIZE]);
        assertEquals(sent, Bytes.checkAll(link.in()));
    }

    @Test
    void itCarriesOnAfterAMove() throws Exception {
        Link link = narrowLink();
        IoFuture<?> write = stall(link, buffer(Bytes.of(0, SIZE)));
        get(link.stream().moveToAsync(runtime.loops().getLast()));
        link.stream().setOption(StandardSocketOptions.SO_SNDBUF, SIZE);
        Future<Long> received = inBackground(() -> Bytes.checkAll(link.in()));
        get(write);
        link.stream().close();
        assertEquals(SIZE, get(received));
    }
}
