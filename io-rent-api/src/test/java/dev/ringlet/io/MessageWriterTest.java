package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.cancelAndSettle;
import static dev.ringlet.io.Fixtures.failureOf;
import static dev.ringlet.io.Fixtures.inBackground;
import static dev.ringlet.io.Fixtures.randomBytes;
import static dev.ringlet.io.Fixtures.receive;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.internal.LoopBound;
import dev.ringlet.io.internal.LoopContext;
import java.io.IOException;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(NoLeaks.class)
class MessageWriterTest {
    private final MemoryPipe pipe = new MemoryPipe(1);

    @AfterEach
    void closePipe() {
        pipe.close();
    }

    private static IoFuture<Void> send(MessageWriter writer, String text) {
        return writer.sendAsync(text.getBytes(UTF_8));
    }

    @Test
    void aTurnsMessagesLeaveInOneWrite() {
        var sink = new Trickle("", 1000);
        var writer = new MessageWriter(sink);
        try (var _ = new ManualLoop()) {
            List.of("a", "bc", "", "d")
                    .forEach(text -> assertTrue(send(writer, text).isDone()));
            var flush = writer.flushAsync();
            assertFalse(flush.isDone());
            ManualLoop.runReady();
            assertTrue(flush.isDone());
        }
        assertEquals("abcd", sink.written.toString(UTF_8));
        assertEquals(1, sink.calls);
    }

    @Test
    void writersWaitTheirTurnWhileItIsFull() {
        var writer = new MessageWriter(pipe.client(), 4);
        send(writer, "abc").join();
        var cancelled = send(writer, "xx");
        var small = send(writer, "d");
        var large = send(writer, "efghij");
        var flush = writer.flushAsync();
        assertFalse(cancelled.isDone() || small.isDone());
        cancelAndSettle(cancelled);
        small.join();
        assertEquals(4, writer.queuedBytes());
        assertFalse(large.isDone());
        assertEquals("abcde", receive(pipe.server(), 5));
        large.join();
        assertFalse(flush.isDone());
        assertEquals("fghij", receive(pipe.server(), 5));
        flush.join();
    }

    @Test
    void aFailedSinkFailsWaitingAndLaterCalls() {
        var writer = new MessageWriter(pipe.client(), 4);
        send(writer, "abc").join();
        try (IoBuffer buffer = IoBuffer.copyOf("def")) {
            var calls = List.of(writer.flushAsync(), send(writer, "xx"), writer.writeAllAsync(buffer));
            assertThrows(IllegalStateException.class, () -> writer.writeAsync(buffer));
            pipe.server().close();
            calls.forEach(call -> failureOf(SocketException.class, call));
            assertInstanceOf(
                    SocketException.class, writer.writeAsync(buffer).join().error());
            assertEquals(3, buffer.readableBytes());
        }
        failureOf(SocketException.class, writer.flushAsync());
        assertEquals(0, writer.queuedBytes());
    }

    @Test
    void acceptedMessagesWaitForAFullPool() {
        long limit = BufferPool.limitBytes();
        var writer = new MessageWriter(pipe.client());
        try (var _ = IoBuffer.allocate(1 << 20)) {
            BufferPool.setLimitBytes(1 << 20);
            send(writer, "abc").join();
            assertEquals(3, writer.queuedBytes());
        } finally {
            BufferPool.setLimitBytes(limit);
        }
        assertEquals("abc", receive(pipe.server(), 3));
    }

    @Test
    void racingWritersWithCancelsKeepEachMessageWholeAndInOrder() throws Exception {
        try (var wide = new MemoryPipe(97)) {
            var writer = new MessageWriter(wide.client(), 300);
            List<Future<List<Integer>>> sent = IntStream.range(0, 4)
                    .mapToObj(id -> inBackground(() -> sendMany(writer, id)))
                    .toList();
            Future<List<Integer>> received = inBackground(() -> receiveAll(wide.server()));
            for (var each : sent) {
                each.get();
            }
            writer.flushAsync().join();
            wide.client().shutdownOutput();
            for (int id = 0; id < 4; id++) {
                int sender = id;
                assertEquals(
                        sent.get(id).get(),
                        received.get().stream().filter(n -> n / 1000 == sender).toList());
            }
        }
    }

    private static byte[] bodyOf(int number) {
        return randomBytes(number, number * 37 % 400);
    }

    private static List<Integer> sendMany(MessageWriter writer, int id) {
        Random random = new Random(id);
        List<Integer> queued = new ArrayList<>();
        for (int number = id * 1000; number < id * 1000 + 500; number++) {
            try (IoBuffer body = IoBuffer.copyOf(bodyOf(number));
                    IoBuffer head =
                            IoBuffer.allocate(8).writeInt(4 + body.capacity()).writeInt(number)) {
                var write = writer.writevAllAsync(List.of(head, body));
                if (random.nextInt(3) == 0) {
                    write.cancel(false);
                }
                write.settled().join();
                assertEquals(head.readableBytes() == 0 ? 0 : body.capacity(), body.readableBytes());
                if (head.readableBytes() == 0) {
                    queued.add(number);
                }
            }
        }
        return queued;
    }

    private static List<Integer> receiveAll(RentReader source) {
        var reader = new BufferedRentReader(source);
        List<Integer> numbers = new ArrayList<>();
        for (byte[] frame; (frame = reader.readFrameAsync(LengthPrefix.INT, 500).join()) != null; ) {
            numbers.add(ByteBuffer.wrap(frame).getInt());
            assertArrayEquals(bodyOf(numbers.getLast()), Arrays.copyOfRange(frame, 4, frame.length));
        }
        return numbers;
    }

    @Test
    void writevAllCarriesOnAfterACancelAndAFailure() throws IOException {
        var sink = new Trickle("", 2);
        List<IoBuffer> buffers = List.of(IoBuffer.copyOf("abc"), IoBuffer.copyOf(""), IoBuffer.copyOf("defgh"));
        sink.allowance = 1;
        var cancelled = sink.writevAllAsync(buffers);
        assertTrue(buffers.getLast().isLent());
        cancelAndSettle(cancelled);
        sink.allowance = 3;
        sink.failure = new IOException();
        failureOf(IOException.class, sink.writevAllAsync(buffers));
        sink.allowance = 100;
        assertThrows(
                IllegalStateException.class, () -> sink.writevAllAsync(List.of(buffers.getLast(), buffers.getLast())));
        assertEquals(4, sink.writevAllAsync(buffers).join().count());
        assertEquals("abcdefgh", sink.written.toString(UTF_8));
        buffers.forEach(IoBuffer::close);
    }

    @Test
    void aThreadsBurstIsLeftToTheSinksLoopUnlessAFlushComesFirst() {
        List<Runnable> posted = new ArrayList<>();
        LoopContext loop = new LoopContext() {
            @Override
            public boolean post(Runnable task) {
                return posted.add(task);
            }

            @Override
            public long nowNanos() {
                return 0;
            }
        };
        record Bound(LoopContext home) implements Operation<BufResult<IoBuffer>>, LoopBound {
            @Override
            public void cancel() {}
        }
        Trickle taken = new Trickle("", 100);
        MessageWriter sender = new MessageWriter(new RentWriter() {
            @Override
            public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> done) {
                taken.submitWrite(buffer, done);
                return new Bound(loop);
            }

            @Override
            public Operation<BufResult<IoBuffer>> submitWriteAll(
                    IoBuffer buffer, Completion<BufResult<IoBuffer>> done) {
                return submitWrite(buffer, done);
            }
        });
        for (byte i = 0; i < 8; i++) {
            sender.sendAsync(new byte[] {i}).join();
            if (i == 4) {
                assertEquals(2, taken.written.size());
                posted.removeFirst().run();
                assertEquals(5, taken.written.size());
            }
        }
        assertTrue(sender.flushAsync().isDone());
        posted.removeFirst().run();
        assertEquals(4, taken.calls);
        assertArrayEquals(new byte[] {0, 1, 2, 3, 4, 5, 6, 7}, taken.written.toByteArray());
    }
}
