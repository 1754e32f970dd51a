package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.assertMentions;
import static dev.ringlet.io.Fixtures.cancelAndSettle;
import static dev.ringlet.io.Fixtures.failureOf;
import static dev.ringlet.io.Fixtures.inBackground;
import static dev.ringlet.io.Fixtures.receive;
import static dev.ringlet.io.Fixtures.send;
import static dev.ringlet.io.Fixtures.text;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.net.SocketException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ReadPendingException;
import java.nio.channels.WritePendingException;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(NoLeaks.class)
class MemoryPipeTest {
    private final MemoryPipe pipe = new MemoryPipe(4);
    private final RentStream client = pipe.client();
    private final RentStream server = pipe.server();
    private final IoBuffer in = IoBuffer.allocate(16);
    private final IoBuffer out = IoBuffer.copyOf("0123456789");

    @AfterEach
    void closeAll() {
        pipe.close();
        in.close();
        out.close();
    }

    @Test
    void writeTakesOnlyWhatFitsAndThenWaits() throws IOException {
        assertEquals(4, client.writeAsync(out).join().count());
        var blocked = client.writeAsync(out);
        assertFalse(blocked.isDone());
        assertEquals("012", receive(server, 3));
        assertEquals(3, blocked.join().count());
    }

    @Test
    void cancelledWriteAllShowsWhatIsUnsent() {
        cancelAndSettle(client.writeAllAsync(out));
        assertEquals("456789", text(out));
    }

    @Test
    void shutdownFollowsThePendingWriteAndLeavesTheOtherDirectionOpen() {
        var write = client.writeAllAsync(out);
        var shutdown = client.shutdownOutputAsync();
        assertFalse(shutdown.isDone());
        assertEquals("0123456789", receive(server, 10));
        assertTrue(server.readAsync(in).join().isEof());
        CompletableFuture.allOf(write, shutdown).join();
        assertInstanceOf(
                ClosedChannelException.class,
                client.writeAsync(out.writeByte(1)).join().error());
        send(server, "back");
        assertEquals("back", receive(client, 4));
    }

    @Test
    void closeFailsPendingOperationsAndThePeerReadsWhatWasSent() {
        var read = client.readAsync(in);
        var write = client.writeAllAsync(out);
        client.closeAsync().join();
        assertInstanceOf(ClosedChannelException.class, read.join().error());
        failureOf(ClosedChannelException.class, write);
        assertEquals("0123", receive(server, 4));
        assertTrue(server.readAsync(in).join().isEof());
        assertInstanceOf(SocketException.class, server.writeAsync(out).join().error());
    }

    @Test
    void misuseIsRefusedAndLendsNothing() {
        var _ = client.readAsync(in);
        var _ = client.writeAllAsync(out);
        try (var other = IoBuffer.allocate(2).writeByte(1)) {
            assertThrows(ReadPendingException.class, () -> client.readAsync(other));
            assertThrows(WritePendingException.class, () -> client.writeAsync(other));
            assertThrows(IllegalArgumentException.class, () -> server.readAsync(other.writeByte(2)));
            assertMentions("lent to read", assertThrows(IllegalStateException.class, () -> server.readAsync(in)));
        }
    }

    @Test
    void waitingReadCompletesOnTheLoopThatSubmittedIt() throws Exception {
        try (var loop = new ManualLoop()) {
            var thread = server.readAsync(in).thenApply(_ -> Thread.currentThread());
            inBackground(() -> client.writeAsync(out).join()).get();
            loop.runNext();
            assertSame(Thread.currentThread(), thread.join());
        }
    }
}
