package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.cancelAndSettle;
import static dev.ringlet.io.Fixtures.failureOf;
import static dev.ringlet.io.Fixtures.randomBytes;
import static dev.ringlet.io.Fixtures.send;
import static dev.ringlet.io.Fixtures.text;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;

import java.io.IOException;
import java.nio.channels.WritePendingException;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@ExtendWith(NoLeaks.class)
class BufferedRentWriterTest {
    private final Trickle sink = new Trickle("", 100);
    private final BufferedRentWriter writer = new BufferedRentWriter(sink, 8);

    @Test
    void smallWritesLeaveTogetherOnFlush() {
        send(writer, "abc");
        send(writer, "defgh");
        assertEquals(0, sink.calls);
        writer.flushAsync().join();
        writer.flushAsync().join();
        assertEquals(1, sink.calls);
        assertEquals("abcdefgh", sink.written.toString(UTF_8));
    }

    @Test
    void largeWriteFollowsWhatIsHeld() {
        send(writer, "ab");
        send(writer, "0123456789");
        assertEquals("ab0123456789", sink.written.toString(UTF_8));
    }

    @Test
    void failedFlushKeepsWhatIsUnsent() {
        send(writer, "abcdef");
        sink.allowance = 2;
        sink.failure = new IOException("full");
        assertSame(sink.failure, failureOf(IOException.class, writer.flushAsync()));
        sink.allowance = 100;
        writer.flushAsync().join();
        assertEquals("abcdef", sink.written.toString(UTF_8));
    }

    @Test
    void secondCallIsRefusedWhileAFlushWaits() {
        send(writer, "a");
        sink.allowance = 0;
        var flush = writer.flushAsync();
        try (var buffer = IoBuffer.copyOf("b")) {
            assertThrows(WritePendingException.class, () -> writer.writeAsync(buffer));
            assertEquals("b", text(buffer));
        }
        cancelAndSettle(flush);
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3})
    void writesCancelledAtRandomPointsLoseAndRepeatNoByte(long seed) {
        Random random = new Random(seed);
        byte[] bytes = randomBytes(seed, 5000);
        try (var all = IoBuffer.copyOf(bytes)) {
            while (all.readableBytes() > 0) {
                sink.allowance = random.nextInt(12);
                try (var part = all.readableView(Math.min(all.readableBytes(), random.nextInt(14)))) {
                    cancelAndSettle(random.nextInt(5) == 0 ? writer.flushAsync() : writer.writeAllAsync(part));
                }
            }
        }
        sink.allowance = 100;
        writer.flushAsync().join();
        assertArrayEquals(bytes, sink.written.toByteArray());
    }
}
