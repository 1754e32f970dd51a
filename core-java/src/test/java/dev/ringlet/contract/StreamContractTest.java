package dev.ringlet.contract;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.ascii;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnAllSetups;
import dev.ringlet.testing.RingTest;
import java.io.EOFException;
import java.net.SocketException;
import java.net.StandardSocketOptions;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ReadPendingException;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@OnAllSetups
class StreamContractTest extends RingTest {
    @Test
    void readAppendsAndWriteConsumes() throws Exception {
        Link link = link();
        IoBuffer buffer = buffer(16).writeBytes(ascii("a"));
        link.send("bc");
        BufResult<IoBuffer> read = get(link.stream().readAsync(buffer));
        assertSame(buffer, read.buffer());
        assertEquals(2, read.count());
        assertEquals(3, get(link.stream().writeAsync(buffer)).count());
        assertEquals(16, buffer.writableBytes());
        assertArrayEquals(ascii("abc"), link.in().readNBytes(3));
    }

    @Test
    void halfCloseWorksInBothDirections() throws Exception {
        Link link = link();
        link.peer().shutdownOutput();
        assertEquals(-1, get(link.stream().readAsync(buffer(8))).count());
        assertTrue(get(link.stream().readAsync(buffer(8))).isEof());
        get(link.stream().writeAllAsync(buffer("bye")));
        get(link.stream().shutdownOutputAsync());
        assertArrayEquals(ascii("bye"), link.in().readAllBytes());
        failure(ClosedChannelException.class, link.stream().writeAllAsync(buffer("late")));
    }

    @Test
    void shutdownWaitsForThePendingWrite() throws Exception {
        Link link = narrowLink();
        IoFuture<?> write = link.stream().writeAllAsync(buffer(Bytes.of(0, 400_000)));
        link.stream().shutdownOutput();
        assertEquals(400_000, Bytes.checkAll(link.in()));
        get(write);
        link.send("still open");
        assertEquals(10, get(link.stream().readExactAsync(buffer(10))).count());
    }

    @Test
    void readExactStopsAtItsCountAndReportsAnEarlyEnd() throws Exception {
        Link link = link();
        IoBuffer buffer = buffer(16);
        IoFuture<BufResult<IoBuffer>> four = link.stream().readExactAsync(buffer, 4);
        link.send("ab");
        settle();
        link.send("cdef");
        assertEquals("abcd", text(get(four).buffer()));
        link.peer().close();
        assertMentions(failure(EOFException.class, link.stream().readExactAsync(buffer, 3)), "2 of 3");
        assertEquals("ef", text(buffer));
    }

    @Test
    void vectoredCallsFillAndDrainInOrder() throws Exception {
        Link link = link();
        List<IoBuffer> buffers = List.of(buffer(2), buffer(0), buffer(8));
        link.send("hello");
        assertEquals(5, get(link.stream().readvAsync(buffers)).count());
        assertEquals(
                List.of(2, 0, 3), buffers.stream().map(IoBuffer::readableBytes).toList());
        assertEquals(5, get(link.stream().writevAsync(buffers)).count());
        assertArrayEquals(ascii("hello"), link.in().readNBytes(5));
        assertEquals(0, get(link.stream().writevAsync(buffers)).count());
    }

    @Test
    void viewsLimitWhatIsMoved() throws Exception {
        Link link = link();
        IoBuffer buffer = buffer(16);
        link.send("abcdef");
        try (IoBuffer view = buffer.writableView(4)) {
            assertEquals(4, get(link.stream().readAsync(view)).count());
        }
        try (IoBuffer view = buffer.readableView(3)) {
            get(link.stream().writeAllAsync(view));
        }
        assertEquals("d", text(buffer));
        assertArrayEquals(ascii("abc"), link.in().readNBytes(3));
    }

    @Test
    void misuseIsRefusedAtOnceAndLendsNothing() throws Exception {
        TcpStream stream = link().stream();
        IoBuffer lent = buffer(8);
        IoBuffer spare = buffer(8);
        var _ = stream.readAsync(lent);
        assertMentions(
                assertThrows(IllegalStateException.class, () -> stream.writeAsync(lent)), "write", "lent to read");
        assertThrows(ReadPendingException.class, () -> stream.readAsync(spare));
        assertThrows(ReadPendingException.class, stream::receiveAsync);
        assertThrows(IllegalStateException.class, () -> stream.writevAsync(List.of(spare, lent)));
        assertThrows(IllegalStateException.class, () -> stream.writevAsync(List.of(spare, spare)));
        assertMentions(assertThrows(IllegalArgumentException.class, () -> stream.readAsync(buffer("full"))), "full");
        assertThrows(IllegalArgumentException.class, () -> stream.readExactAsync(spare, 9));
        assertFalse(spare.isLent());
        spare.close();
        assertMentions(assertThrows(IllegalStateException.class, () -> stream.writeAsync(spare)), "closed");
    }

    @Test
    void closeFailsAPendingReadAndThePeerSeesTheEnd() throws Exception {
        Link link = link();
        IoBuffer buffer = buffer(8);
        IoFuture<BufResult<IoBuffer>> read = link.stream().readAsync(buffer);
        settle();
        get(link.stream().closeAsync());
        assertThrows(ClosedChannelException.class, get(read)::count);
        assertEquals(-1, link.in().read());
        assertInstanceOf(
                ClosedChannelException.class,
                get(link.stream().readAsync(buffer)).error());
        assertFalse(link.stream().isOpen());
        get(link.stream().closeAsync());
    }

    @Test
    void aDeadlineFailsOnlyOnceTheBufferIsBack() throws Exception {
        Link link = link();
        IoBuffer buffer = buffer(8);
        link.send("ab");
        Await.that("the bytes are in", () -> {
            IoFuture<?> read = link.stream().readExactAsync(buffer).withDeadline(Duration.ofMillis(2));
            assertMentions(failure(TimeoutException.class, read), "readExact");
            return buffer.readableBytes() == 2;
        });
        link.send("cdefgh");
        get(link.stream().readExactAsync(buffer).withDeadline(Duration.ofDays(1)));
        assertEquals("abcdefgh", text(buffer));
        Await.that("the timer is gone", () -> loop.snapshot().pendingTimers() == 0);
    }

    @Test
    void receiveAndReadShareOneOrderedStream() throws Exception {
        Link link = link();
        int total = 1_000_000;
        var _ = inBackground(() -> {
            Bytes.writeAll(link.out(), total, 3000, false);
            link.peer().shutdownOutput();
            return 0;
        });
        Random random = new Random(1);
        IoBuffer small = buffer(700);
        long offset = 0;
        while (offset < total) {
            if (random.nextInt(3) == 0) {
                IoFuture<?> read = random.nextBoolean()
                        ? link.stream().readAsync(small)
                        : link.stream().readvAsync(List.of(small));
                get(read);
                offset = Bytes.check(offset, small.readBytes());
            } else {
                offset = Bytes.check(
                        offset, closeLater(get(link.stream().receiveAsync())).readBytes());
            }
        }
        assertNull(get(link.stream().receiveAsync()));
        assertTrue(get(link.stream().readAsync(small)).isEof());
    }

    // After one short message the next receive may repeat, and after two it is repeating already.
    @ParameterizedTest
    @ValueSource(ints = {0, 1, 2})
    void aResetRightAfterDataEndsReceiving(int earlierMessages) throws Exception {
        Link link = link();
        for (int i = 0; i < earlierMessages; i++) {
            link.send("x");
            get(link.stream().receiveAsync()).close();
        }
        get(loop.submit(() -> {
            link.send("last");
            link.reset();
            return 0;
        }));
        assertEquals("last", text(closeLater(get(link.stream().receiveAsync()))));
        failure(SocketException.class, link.stream().receiveAsync());
    }

    @Test
    void zeroCopyWritesAreExact() throws Exception {
        Link link = link();
        link.stream().setZeroCopyThreshold(1024);
        Future<Long> received = inBackground(() -> Bytes.checkAll(link.in()));
        IoBuffer buffer = buffer(300_000);
        for (int i = 0; i < 4; i++) {
            get(link.stream().writeAllAsync(buffer.writeBytes(Bytes.of(i * 300_000L, 300_000))));
        }
        link.stream().close();
        assertEquals(1_200_000, get(received));
    }

    @Test
    void transferMovesASocketsBytesIncludingThoseReceivedAhead() throws Exception {
        Link from = link();
        Link to = link();
        get(to.stream().moveToAsync(runtime.loops().getLast()));
        IoFuture<IoBuffer> abandoned = from.stream().receiveAsync();
        settle();
        abandoned.cancel(false);
        get(abandoned.settled());
        var _ = inBackground(() -> {
            Bytes.writeAll(from.out(), 700_000, 50_000, false);
            from.peer().close();
            return 0;
        });
        Future<Long> received = inBackground(() -> Bytes.checkAll(to.in()));
        assertEquals(100_001, get(to.stream().transferFromAsync(from.stream(), 100_001)));
        assertEquals(599_999, get(to.stream().transferFromAsync(from.stream(), Long.MAX_VALUE)));
        to.stream().close();
        assertEquals(700_000, get(received));
    }

    @Test
    void aPendingReadFollowsItsStreamToAnotherLoop() throws Exception {
        Link link = link();
        for (EventLoop target : List.of(runtime.loops().getLast(), loop, loop)) {
            CompletableFuture<EventLoop> where =
                    link.stream().readAsync(buffer(1)).thenApply(_ -> EventLoop.current());
            get(link.stream().moveToAsync(target));
            assertSame(target, link.stream().loop());
            link.send("x");
            // A waiting thread may help to run a future's stages, so wait without get().
            Await.that("the read is done", where::isDone);
            assertSame(target, where.join());
        }
    }

    @Test
    void optionsReachTheSocket() throws Exception {
        TcpStream stream = link().stream();
        assertTrue(stream.getOption(StandardSocketOptions.TCP_NODELAY));
        stream.setOption(StandardSocketOptions.TCP_NODELAY, false);
        stream.setOption(StandardSocketOptions.SO_SNDBUF, 32_768);
        stream.setOption(jdk.net.ExtendedSocketOptions.TCP_KEEPIDLE, 77);
        assertFalse(stream.getOption(StandardSocketOptions.TCP_NODELAY));
        assertEquals(32_768, stream.getOption(StandardSocketOptions.SO_SNDBUF));
        assertEquals(77, stream.getOption(jdk.net.ExtendedSocketOptions.TCP_KEEPIDLE));
        assertEquals(-1, stream.getOption(StandardSocketOptions.SO_LINGER));
        assertThrows(IllegalArgumentException.class, () -> stream.setOption(StandardSocketOptions.SO_LINGER, 5));
        assertThrows(UnsupportedOperationException.class, () -> stream.getOption(StandardSocketOptions.SO_BROADCAST));
        stream.close();
        assertThrows(ClosedChannelException.class, () -> stream.getOption(StandardSocketOptions.TCP_NODELAY));
    }

    @Test
    void joinWorksOnAVirtualThread() throws Exception {
        Link link = link();
        try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
            Future<String> reply = threads.submit(() -> text(link.stream()
                    .writeAllAsync(buffer("ping"))
                    .thenCompose(sent -> link.stream().readExactAsync(sent.buffer()))
                    .join()
                    .buffer()));
            assertArrayEquals(ascii("ping"), link.in().readNBytes(4));
            link.send("pong");
            assertEquals("pong", get(reply));
        }
    }
}
