package dev.ringlet.fault;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.ascii;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.os.RingPipe;
import dev.ringlet.testing.HeldLoop;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Setup;
import java.net.SocketException;
import java.nio.channels.ClosedChannelException;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.FieldSource;

/** Reads and writes that a caller off the loop makes itself. */
@ParameterizedClass(name = "{0}")
@FieldSource("SETUPS")
class CallerIoTest extends RingTest {
    static final List<Setup> SETUPS = List.of(Setup.URING, Setup.NIO);

    private static <T> T atOnce(IoFuture<T> future) {
        assertTrue(future.isDone(), "the call went to the loop");
        return future.join();
    }

    /** A link whose stream has these bytes waiting in the kernel, since they left in one piece with a byte that it has read. */
    private Link linkWith(String waiting) throws Exception {
        Link link = link();
        link.send("." + waiting);
        get(link.stream().readExactAsync(buffer(1)));
        return link;
    }

    @Test
    void whatIsReadyNeedsNoLoopAndIsCounted() throws Exception {
        Link link = linkWith("abcdef");
        TcpStream stream = link.stream();
        List<IoBuffer> two = List.of(buffer(1), buffer(1));
        IoBuffer buffer = buffer(8);
        try (var _ = new HeldLoop(stream.loop())) {
            assertEquals(2, atOnce(stream.readvAsync(two)).count());
            assertEquals(1, atOnce(stream.readExactAsync(buffer, 1)).count());
            assertEquals(3, atOnce(stream.readAsync(buffer)).count());
            assertEquals(2, atOnce(stream.writevAsync(two)).count());
            assertEquals(4, atOnce(stream.writeAllAsync(buffer)).count());
            assertArrayEquals(ascii("abcdef"), link.in().readNBytes(6));
        }
        assertEquals(7, stream.loop().snapshot().bytesRead());
        assertEquals(6, stream.loop().snapshot().bytesWritten());
    }

    @Test
    void soDoesAPipe() {
        RingPipe pipe = closeLater(get(RingPipe.openAsync(loop)));
        try (var _ = new HeldLoop(loop)) {
            atOnce(pipe.sink().writeAllAsync(buffer("abc")));
            assertEquals("abc", text(atOnce(pipe.source().readAsync(buffer(8))).buffer()));
        }
    }

    @Test
    void theLoopFinishesWhatTheCallerBegan() throws Exception {
        Link link = linkWith("ab");
        IoBuffer buffer = buffer(4);
        IoFuture<?> read = link.stream().readExactAsync(buffer);
        assertFalse(read.isDone());
        link.send("cd");
        get(read);
        assertEquals("abcd", text(buffer));
    }

    @Test
    void aReadDoesNotPassBytesThatWereReceivedAhead() throws Exception {
        Link link = link();
        link.send("ab");
        assertTrue(get(link.stream().awaitReadableAsync()));
        link.send("cd");
        assertEquals("abcd", text(get(link.stream().readExactAsync(buffer(4))).buffer()));
    }

    @Test
    void aResetIsNeverTakenForTheEnd() throws Exception {
        Link link = link();
        link.reset();
        for (int i = 0; i < 2; i++) {
            assertInstanceOf(
                    SocketException.class,
                    get(link.stream().readAsync(buffer(1))).error());
        }
    }

    @Test
    void aWriteDoesNotPassACloseThatIsStillOnItsWay() throws Exception {
        Link link = link();
        IoFuture<?> write;
        try (var _ = new HeldLoop(link.stream().loop())) {
            link.stream().close();
            write = link.stream().writeAllAsync(buffer("late"));
        }
        failure(ClosedChannelException.class, write);
        assertEquals(-1, link.in().read());
    }

    // Each connection carries one value alone, and the next one gets the number of the descriptor that was just closed.
    @Test
    void aWriteThatRacesACloseNeverReachesAnotherConnection() throws Exception {
        TcpListener listener = listen();
        for (int round = 0; round < 100; round++) {
            Link link = link(listener);
            byte value = (byte) round;
            IoBuffer buffer = buffer(1);
            Future<Integer> sent = inBackground(() -> {
                int count = 0;
                while (link.stream().writeAsync(buffer.writeByte(value)).join().error() == null) {
                    count++;
                }
                return count;
            });
            assertEquals(value, link.in().read());
            get(link.stream().closeAsync());
            Link next = link(listener);
            byte[] expected = new byte[get(sent) - 1];
            Arrays.fill(expected, value);
            assertArrayEquals(expected, link.in().readAllBytes());
            next.stream().close();
            assertEquals(-1, next.in().read());
        }
    }
}
