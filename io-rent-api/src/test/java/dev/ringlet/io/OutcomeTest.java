package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.assertMentions;
import static dev.ringlet.io.Fixtures.failureOf;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** No outcome is dropped: not by a caller who leaves, a writer in between, or a step that throws. */
@ExtendWith(NoLeaks.class)
class OutcomeTest {
    @Test
    void linesComeInOrderWhenEachCallIsCancelledAndRepeatedAtOnce() throws Exception {
        int lines = 20_000;
        try (MemoryPipe pipe = new MemoryPipe(8)) {
            Future<?> sender = Fixtures.inBackground(() -> {
                for (int i = 0; i < lines; i++) {
                    Fixtures.send(pipe.client(), i + "\n");
                }
                return null;
            });
            BufferedRentReader reader = new BufferedRentReader(pipe.server());
            for (int next = 0; next < lines; ) {
                IoFuture<String> line = reader.readLineAsync(9);
                if (!line.cancel(false)) {
                    assertEquals(String.valueOf(next++), line.resultNow());
                }
            }
            sender.get();
        }
    }

    @Test
    void aLineThatWaitsForTheLoopsNextTaskIsNotOvertaken() {
        try (ManualLoop loop = new ManualLoop()) {
            BufferedRentReader reader = new BufferedRentReader(new Trickle("0\n1\n2\n", 100));
            assertEquals("0", reader.readLineAsync(9).resultNow());
            while (loop.spendBudget()) {
                // The next completion is queued.
            }
            assertTrue(reader.readLineAsync(9).cancel(false));
            IoFuture<String> repeated = reader.readLineAsync(9);
            ManualLoop.runReady();
            assertEquals("1", repeated.resultNow());
        }
    }

    static Stream<UnaryOperator<RentWriter>> stacks() {
        return Stream.of(
                MessageWriter::new,
                sink -> new MessageWriter(new BufferedRentWriter(sink)),
                sink -> new BufferedRentWriter(new MessageWriter(sink)),
                sink -> new BufferedRentWriter(new BufferedRentWriter(new MessageWriter(new MessageWriter(sink)))));
    }

    @ParameterizedTest
    @MethodSource("stacks")
    void aFlushReachesThroughAnyStackOfWriters(UnaryOperator<RentWriter> stack) throws Exception {
        try (MemoryPipe pipe = new MemoryPipe(16)) {
            Future<byte[]> received = Fixtures.inBackground(RentAdapters.inputStream(pipe.server())::readAllBytes);
            OutputStream out = RentAdapters.outputStream(stack.apply(pipe.client()));
            String text = "0123456789".repeat(500);
            out.write(text.getBytes(UTF_8));
            out.flush();
            pipe.client().close();
            assertEquals(text, new String(received.get(), UTF_8));
        }
    }

    @ParameterizedTest
    @MethodSource("stacks")
    void aFlushReportsTheFailureOfTheLowestWriter(UnaryOperator<RentWriter> stack) throws IOException {
        Trickle sink = new Trickle("", 100);
        sink.allowance = 0;
        sink.failure = new IOException("no room");
        OutputStream out = RentAdapters.outputStream(stack.apply(sink));
        out.write(1);
        assertSame(sink.failure, assertThrows(IOException.class, out::close));
    }

    @Test
    void aSenderLearnsWhetherItsCancelledMessageWasQueued() {
        try (MemoryPipe pipe = new MemoryPipe(1)) {
            MessageWriter writer = new MessageWriter(pipe.client(), 4);
            List<String> queued = new ArrayList<>();
            List<IoFuture<Void>> sends = Stream.of("aaaa", "bbbb", "cccc")
                    .map(text -> writer.sendAsync(text.getBytes(UTF_8), () -> queued.add(text)))
                    .toList();
            sends.subList(0, 2).forEach(Fixtures::cancelAndSettle);
            assertEquals("aaaacccc", Fixtures.receive(pipe.server(), 8));
            assertEquals(List.of("aaaa", "cccc"), queued);
        }
    }

    @Test
    void aMessageWhoseActionThrowsIsNotQueued() {
        Trickle sink = new Trickle("", 100);
        MessageWriter writer = new MessageWriter(sink);
        failureOf(OutOfMemoryError.class, writer.sendAsync(new byte[3], () -> {
            throw new OutOfMemoryError();
        }));
        writer.sendAsync(new byte[1]).join();
        assertEquals(1, sink.written.size());
    }

    @Test
    void anErrorInALaterStepEndsTheOperation() {
        try (MemoryPipe pipe = new MemoryPipe(16);
                IoBuffer buffer = IoBuffer.allocate(16)) {
            RentWriter broken = (_, _) -> {
                throw new OutOfMemoryError("in the sink");
            };
            IoFuture<Long> copy = pipe.server().copyToAsync(broken, buffer);
            Fixtures.send(pipe.client(), "kept");
            assertMentions("in the sink", failureOf(OutOfMemoryError.class, copy));
            assertEquals("kept", Fixtures.text(buffer));

            MessageWriter writer = new MessageWriter(broken);
            writer.sendAsync(new byte[1]).join();
            assertMentions("in the sink", failureOf(OutOfMemoryError.class, writer.flushAsync()));
        }
    }

    @Test
    void aGuardCompletesOnceAndLetsTheCompletionsOwnExceptionThrough() {
        List<Throwable> outcomes = new ArrayList<>();
        Guard<Integer> guard = new Guard<>((_, failure) -> {
            outcomes.add(failure);
            throw new IllegalStateException("the completion's own");
        });
        assertFalse(guard.isOver());
        Error error = new StackOverflowError();
        Completion<String> next = guard.then(_ -> {
            throw error;
        });
        assertThrows(IllegalStateException.class, () -> guard.run(() -> next.complete("", null)));
        guard.complete(1, null);
        assertEquals(List.of(error), outcomes);
    }

    @Test
    void aMissedDeadlineNamesItsCall() {
        try (MemoryPipe pipe = new MemoryPipe(1);
                IoBuffer full = IoBuffer.copyOf("more than fits");
                IoBuffer empty = IoBuffer.allocate(4)) {
            BufferedRentReader reader = new BufferedRentReader(pipe.client());
            Map<String, Supplier<IoFuture<?>>> calls = Map.of(
                    "readFrame missed", () -> reader.readFrameAsync(LengthPrefix.INT, 9),
                    "readLine missed", () -> reader.readLineAsync(9),
                    "readInt missed", reader::readIntAsync,
                    "readExact missed", () -> reader.readExactAsync(empty),
                    "readv missed", () -> reader.readvAsync(List.of(empty)),
                    "read of a MemoryPipe missed", () -> pipe.client().readAsync(empty),
                    "writevAll missed", () -> pipe.client().writevAllAsync(List.of(full)));
            calls.forEach((words, call) -> assertMentions(
                    words, failureOf(TimeoutException.class, call.get().withDeadline(Duration.ofMillis(1)))));
        }
    }
}
