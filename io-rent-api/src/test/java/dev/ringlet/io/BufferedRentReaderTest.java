package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.assertMentions;
import static dev.ringlet.io.Fixtures.cancelAndSettle;
import static dev.ringlet.io.Fixtures.failureOf;
import static dev.ringlet.io.Fixtures.inBackground;
import static dev.ringlet.io.Fixtures.receive;
import static dev.ringlet.io.Fixtures.send;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.internal.LoopContext;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.nio.channels.ReadPendingException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@ExtendWith(NoLeaks.class)
class BufferedRentReaderTest {
    private static final byte[] BLANK_LINE = "\r\n\r\n".getBytes(UTF_8);

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3, 5, 100})
    void linesEndWithLfCrlfOrTheStreamHoweverTheyArrive(int step) {
        var reader = new BufferedRentReader(new Trickle("one\r\n\ntwo\rx\né€\r\n\r\nlast", step), 4);
        for (String line : List.of("one", "", "two\rx", "é€", "", "last")) {
            assertEquals(line, reader.readLineAsync(5).join());
        }
        assertNull(reader.readLineAsync(5).join());
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 3, 100})
    void framesCountsAndPlainReadsShareOneStream(int step) throws IOException {
        var reader = new BufferedRentReader(new Trickle("a\r\nb\r\r\n\r\nbodyz", step));
        assertEquals("a\r\nb\r", new String(reader.readUntilAsync(BLANK_LINE, 5).join(), UTF_8));
        assertEquals("body", receive(reader, 4));
        try (var buffer = IoBuffer.allocate(20_000)) {
            assertEquals(1, reader.readAsync(buffer).join().count());
            assertTrue(reader.readAsync(buffer).join().isEof());
        }
        assertNull(reader.readUntilAsync(BLANK_LINE, 5).join());
    }

    @ParameterizedTest
    @ValueSource(strings = {"12345\n", "12345\r\n", "12345", "1234\r"})
    void overLongLineNamesTheLimitAndStaysUnread(String input) {
        var reader = new BufferedRentReader(new Trickle(input, 1));
        assertMentions("limit of 4 bytes", failureOf(IOException.class, reader.readLineAsync(4)));
        assertEquals(input, receive(reader, input.length()));
    }

    @Test
    void endlessLineIsRefusedWithoutReadingItAll() {
        var reader = new BufferedRentReader(new Trickle(new byte[100_000], 1000), 64);
        failureOf(IOException.class, reader.readLineAsync(100));
        assertEquals(128, reader.bufferedBytes());
    }

    @Test
    void frameCutShortIsAnErrorAndStaysUnread() {
        var reader = new BufferedRentReader(new Trickle("ab\r\n", 9));
        failureOf(EOFException.class, reader.readUntilAsync(BLANK_LINE, 9));
        assertEquals("ab\r\n", receive(reader, 4));
    }

    @Test
    void failureOfTheSourceLosesNoByte() {
        var source = new Trickle("abcd\n", 9);
        source.allowance = 2;
        source.failure = new IOException("busy");
        var reader = new BufferedRentReader(source);
        assertSame(source.failure, failureOf(IOException.class, reader.readLineAsync(9)));
        assertEquals("ab", receive(reader, 2));
        try (var buffer = IoBuffer.allocate(1)) {
            assertSame(source.failure, reader.readAsync(buffer).join().error());
        }
    }

    @Test
    void givenBackLineReturnsWithItsEnding() {
        var reader = new BufferedRentReader(new Trickle(new byte[] {-1, '\r', '\n', 'z'}, 9));
        var line = new CompletableFuture<String>();
        reader.submitReadLine(9, (text, _) -> line.complete(text)).giveBack(line.join());
        assertArrayEquals(
                new byte[] {-1, '\r', '\n'},
                reader.readUntilAsync(new byte[] {'z'}, 9).join());
    }

    @Test
    void cancelsThatRaceWithArrivingLinesLoseNone() throws Exception {
        int lines = 3000;
        try (var pipe = new MemoryPipe(3)) {
            Future<Integer> writer = inBackground(() -> {
                IntStream.range(0, lines).forEach(i -> send(pipe.client(), i + "\r\n"));
                return lines;
            });
            var reader = new BufferedRentReader(pipe.server());
            for (int next = 0; next < lines; ) {
                var line = reader.readLineAsync(9);
                cancelAndSettle(line);
                if (!line.isCancelled()) {
                    assertEquals(String.valueOf(next++), line.join());
                }
            }
            writer.get();
        }
    }

    @Test
    void misuseThrowsAndStartsNothing() {
        try (var pipe = new MemoryPipe(9);
                var buffer = IoBuffer.allocate(1)) {
            var reader = new BufferedRentReader(pipe.server());
            assertThrows(IllegalArgumentException.class, () -> reader.readLineAsync(-1));
            assertThrows(IllegalArgumentException.class, () -> reader.readUntilAsync(new byte[0], 1));
            var direct = pipe.server().readAsync(buffer);
            assertThrows(ReadPendingException.class, () -> reader.readLineAsync(9));
            cancelAndSettle(direct);
            var line = reader.readLineAsync(9);
            assertThrows(ReadPendingException.class, () -> reader.readAsync(buffer));
            assertFalse(buffer.isLent());
            send(pipe.client(), "ok\n");
            assertEquals("ok", line.join());
        }
    }

    @Test
    void bufferedLinesDrawOnTheTasksBudget() throws InterruptedException {
        var reader = new BufferedRentReader(new Trickle("x\n".repeat(1000), 2000));
        try (var loop = new ManualLoop()) {
            for (int i = 0; i < LoopContext.BUDGET; i++) {
                assertEquals("x", reader.readLineAsync(1).join());
            }
            var overBudget = reader.readLineAsync(1);
            assertFalse(overBudget.isDone());
            loop.runNext();
            assertEquals("x", overBudget.join());
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 10, 5000})
    void aLineThatWasThereAlreadyCanBeGivenBack(int length) {
        String line = "x".repeat(length);
        var reader = new BufferedRentReader(new Trickle("first\n" + line + "\r\n", 8192));
        assertEquals("first", reader.readLineAsync(9).join());
        reader.submitReadLine(length, (_, _) -> {}).giveBack(line);
        assertEquals(line + "\r\n", receive(reader, length + 2));
    }

    @ParameterizedTest
    @ValueSource(ints = {7, 16, 50, 1000})
    void framesLargerThanTheBufferComeWholeAndCanBeGivenBack(int step) {
        var stream = new ByteArrayOutputStream();
        IntStream.range(0, 200).forEach(i -> stream.writeBytes(LengthPrefix.VARINT.frame(Fixtures.randomBytes(i, i))));
        var reader = new BufferedRentReader(new Trickle(stream.toByteArray(), step), 16);
        for (int i = 0; i < 200; i++) {
            var frame = new CompletableFuture<byte[]>();
            var call = reader.submitReadFrame(LengthPrefix.VARINT, 200, (bytes, _) -> frame.complete(bytes));
            assertArrayEquals(Fixtures.randomBytes(i, i), frame.join());
            call.giveBack(frame.join());
            assertArrayEquals(
                    frame.join(),
                    reader.readFrameAsync(LengthPrefix.VARINT, 200).join());
        }
        assertNull(reader.readFrameAsync(LengthPrefix.VARINT, 200).join());
    }

    @Test
    void bytesThatAreThereDoNotServeASecondCallWhileTheFirstWaits() {
        var source = new Trickle("abcd", 9);
        source.allowance = 3;
        var reader = new BufferedRentReader(source);
        var number = reader.readIntAsync();
        assertThrows(ReadPendingException.class, reader::readByteAsync);
        assertThrows(ReadPendingException.class, RentAdapters.inputStream(reader)::read);
        cancelAndSettle(number);
        var first = reader.readByteAsync();
        assertFalse(first.cancel(false));
        assertTrue(first.settled().isDone());
        assertEquals((byte) 'a', first.resultNow());
    }
}
