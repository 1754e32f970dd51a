package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.assertMentions;
import static dev.ringlet.io.Fixtures.failureOf;
import static dev.ringlet.io.Fixtures.inBackground;
import static dev.ringlet.io.Fixtures.randomBytes;
import static dev.ringlet.io.Fixtures.receive;
import static dev.ringlet.io.Fixtures.send;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousByteChannel;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.Channels;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.CompletionHandler;
import java.nio.channels.ReadPendingException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(NoLeaks.class)
class RentAdaptersTest {
    private final MemoryPipe pipe = new MemoryPipe(1000);
    private final InputStream input = RentAdapters.inputStream(pipe.server());
    private final OutputStream output = RentAdapters.outputStream(pipe.client());
    private final AsynchronousByteChannel channel = RentAdapters.channel(pipe.server());

    @AfterEach
    void closePipe() {
        pipe.close();
    }

    @Test
    void gzipStreamsWorkOnTop() throws Exception {
        byte[] bytes = randomBytes(1, 300_000);
        Future<Integer> writer = inBackground(() -> {
            try (var zip = new GZIPOutputStream(output, 100_000)) {
                zip.write(bytes);
            }
            return 0;
        });
        assertArrayEquals(bytes, new GZIPInputStream(input).readAllBytes());
        writer.get();
        assertEquals(-1, input.read());
    }

    @Test
    void closingFlushesABufferedWriterAndRefusesLaterWrites() throws IOException {
        var buffered = RentAdapters.outputStream(new BufferedRentWriter(pipe.client()));
        buffered.write(0xff);
        buffered.close();
        assertEquals(0xff, input.read());
        assertThrows(ClosedChannelException.class, () -> buffered.write(1));
    }

    @Test
    void closingAnAdapterOverABufferedLayerClosesTheStreamAndEndsABlockedCall() throws Exception {
        var writing = RentAdapters.outputStream(new BufferedRentWriter(pipe.client()));
        Future<?> blocked = inBackground(() -> assertThrows(IOException.class, () -> writing.write(new byte[20_000])));
        assertEquals(0, input.read());
        writing.close();
        blocked.get();
        assertTrue(input.readAllBytes().length < 20_000);

        try (var other = new MemoryPipe(10)) {
            RentAdapters.inputStream(new BufferedRentReader(other.server())).close();
            assertThrows(IOException.class, RentAdapters.inputStream(other.server())::read);
        }
    }

    @Test
    void threadsThatShareAStreamTakeTurns() throws Exception {
        List<Future<Integer>> calls = new ArrayList<>();
        for (int i = 0; i < 4; i++) {
            calls.add(inBackground(() -> {
                output.write(new byte[50_000]);
                output.flush();
                return 50_000;
            }));
            calls.add(inBackground(() -> input.readNBytes(50_000).length));
        }
        for (Future<Integer> call : calls) {
            assertEquals(50_000, call.get());
        }
    }

    @Test
    void idleReadersLeaveMemoryForOthers() throws Exception {
        long limit = BufferPool.limitBytes();
        BufferPool.setLimitBytes(4 << 20);
        List<MemoryPipe> idle =
                Stream.generate(() -> new MemoryPipe(10)).limit(100).toList();
        List<Thread> readers = new ArrayList<>();
        try {
            long refusals = BufferPool.refusals();
            for (MemoryPipe each : idle) {
                InputStream waiting = RentAdapters.inputStream(each.server());
                Thread reader = Thread.startVirtualThread(new FutureTask<>(() -> waiting.read(new byte[65_536])));
                readers.add(reader);
                while (reader.isAlive() && reader.getState() != Thread.State.WAITING) {
                    Thread.onSpinWait();
                }
            }
            assertEquals(refusals, BufferPool.refusals());
            assertTrue(BufferPool.headroomBytes() > 1 << 20, BufferPool.headroomBytes() + " bytes are left");
        } finally {
            idle.forEach(MemoryPipe::close);
            for (Thread reader : readers) {
                reader.join();
            }
            BufferPool.setLimitBytes(limit);
        }
    }

    @Test
    void streamsThrowOnALoopEvenIfTheyWouldNotWait() {
        send(pipe.client(), "ready");
        try (var _ = new ManualLoop()) {
            assertMentions("virtual thread", assertThrows(IllegalStateException.class, input::read));
            assertThrows(IllegalStateException.class, () -> output.write(1));
        }
    }

    @Test
    void interruptsThatRaceWithBothStreamsLoseNoByte() throws Exception {
        byte[] bytes = randomBytes(2, 500_000);
        var interrupts = new AtomicInteger();
        var received = new ByteArrayOutputStream();
        var reading = new FutureTask<>(() -> {
            byte[] chunk = new byte[700];
            while (received.size() < bytes.length) {
                try {
                    received.write(chunk, 0, input.read(chunk));
                } catch (InterruptedIOException e) {
                    assertTrue(Thread.interrupted());
                    interrupts.incrementAndGet();
                }
            }
            return 0;
        });
        var writing = new FutureTask<>(() -> {
            for (int sent = 0; sent < bytes.length; ) {
                try {
                    output.write(bytes, sent, bytes.length - sent);
                    sent = bytes.length;
                } catch (InterruptedIOException e) {
                    assertTrue(Thread.interrupted());
                    sent += e.bytesTransferred;
                }
            }
            return 0;
        });
        Thread reader = Thread.ofPlatform().daemon().start(reading);
        while (interrupts.get() == 0) {
            reader.interrupt();
        }
        Thread writer = Thread.ofPlatform().daemon().start(writing);
        while (!reading.isDone()) {
            reader.interrupt();
            writer.interrupt();
            LockSupport.parkNanos(100_000);
        }
        reading.get();
        writing.get();
        assertArrayEquals(bytes, received.toByteArray());
    }

    @Test
    void channelServesTheJdksOwnStreams() throws IOException {
        Channels.newOutputStream(channel).write("ping".getBytes(UTF_8));
        assertEquals("ping", receive(pipe.client(), 4));
        send(pipe.client(), "pong");
        pipe.client().shutdownOutput();
        assertEquals("pong", new String(Channels.newInputStream(channel).readAllBytes(), UTF_8));
    }

    @Test
    void cancelledChannelReadLeavesItsBufferAloneAndLosesNoByte() throws Exception {
        ByteBuffer abandoned = ByteBuffer.allocate(8);
        assertTrue(channel.read(abandoned).cancel(true));
        ByteBuffer next = ByteBuffer.allocate(2);
        Future<Integer> read = channel.read(next);
        assertThrows(ReadPendingException.class, () -> channel.read(abandoned));
        send(pipe.client(), "abc");
        assertEquals(2, read.get());
        assertEquals(0, abandoned.position());
        assertEquals(1, channel.read(next.clear()).get());
        assertEquals('c', next.get(0));
    }

    @Test
    void channelHandlerLearnsOfTheClose() throws IOException {
        var outcome = new CompletableFuture<Integer>();
        channel.read(ByteBuffer.allocate(1), outcome, new CompletionHandler<>() {
            @Override
            public void completed(Integer count, CompletableFuture<Integer> attachment) {
                attachment.complete(count);
            }

            @Override
            public void failed(Throwable failure, CompletableFuture<Integer> attachment) {
                attachment.completeExceptionally(failure);
            }
        });
        channel.close();
        assertFalse(channel.isOpen());
        failureOf(AsynchronousCloseException.class, outcome);
        failureOf(ClosedChannelException.class, channel.write(ByteBuffer.allocate(1)));
    }

    @Test
    void aReadTimesOutLikeASocketsAndLosesNothing() throws IOException {
        for (RentReader reader : List.of(pipe.server(), new BufferedRentReader(pipe.server()))) {
            InputStream timed = RentAdapters.inputStream(reader, Duration.ofMillis(1));
            assertThrows(SocketTimeoutException.class, timed::read);
            assertFalse(Thread.currentThread().isInterrupted());
            send(pipe.client(), "ab");
            assertEquals("ab", new String(timed.readNBytes(2), UTF_8));
        }
        assertThrows(
                IllegalArgumentException.class, () -> RentAdapters.inputStream(pipe.server(), Duration.ofNanos(-1)));
    }

    @Test
    void timeoutsThatRaceWithArrivingBytesLoseNone() throws Exception {
        byte[] bytes = randomBytes(3, 3000);
        Future<?> writer = inBackground(() -> {
            for (byte next : bytes) {
                output.write(next);
                LockSupport.parkNanos(next);
            }
            return 0;
        });
        InputStream timed = RentAdapters.inputStream(new BufferedRentReader(pipe.server()), Duration.ofNanos(1));
        var received = new ByteArrayOutputStream();
        while (received.size() < bytes.length) {
            try {
                received.write(timed.read());
            } catch (SocketTimeoutException e) {
                assertEquals(0, e.bytesTransferred);
            }
        }
        writer.get();
        assertArrayEquals(bytes, received.toByteArray());
    }

    @Test
    void streamsShareTheirBytesWithTheBufferedLayerBeneathThem() throws IOException {
        var writer = new BufferedRentWriter(pipe.client(), 4);
        OutputStream out = RentAdapters.outputStream(writer);
        out.write(0xff);
        send(writer, "ab\n");
        out.write("-cde-".getBytes(UTF_8), 1, 3);
        writer.flushAsync().join();
        var reader = new BufferedRentReader(pipe.server());
        InputStream in = RentAdapters.inputStream(reader);
        assertEquals(0xff, in.read());
        assertEquals("ab", reader.readLineAsync(9).join());
        assertEquals('c', in.read());
        try (var _ = new ManualLoop()) {
            assertThrows(IllegalStateException.class, in::read);
            assertThrows(IllegalStateException.class, () -> out.write(1));
        }
        assertEquals(2, in.read(new byte[9], 1, 8));
    }
}
