package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.assertMentions;
import static dev.ringlet.io.Fixtures.cancelAndSettle;
import static dev.ringlet.io.Fixtures.failureOf;
import static dev.ringlet.io.Fixtures.randomBytes;
import static dev.ringlet.io.Fixtures.text;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.EOFException;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** What a reader or writer gets for implementing one method. */
@ExtendWith(NoLeaks.class)
class DefaultOperationsTest {
    private final IoBuffer buffer = IoBuffer.allocate(8);
    private final Trickle source = new Trickle("abcdefghij", 2);
    private final Trickle sink = new Trickle("", 3);

    @AfterEach
    void closeBuffer() {
        assertFalse(buffer.isLent());
        buffer.close();
    }

    @Test
    void readExactReadsNoMoreThanAsked() throws IOException {
        assertEquals(5, source.readExactAsync(buffer, 5).join().count());
        assertEquals("abcde", text(buffer));
        assertEquals(0, source.readExactAsync(buffer, 0).join().count());
        assertThrows(IllegalArgumentException.class, () -> source.readExactAsync(buffer, 9));
    }

    @Test
    void readExactPastTheEndKeepsWhatArrived() {
        assertMentions("3 of 8", failureOf(EOFException.class, new Trickle("abc", 2).readExactAsync(buffer)));
        assertEquals("abc", text(buffer));
    }

    @Test
    void cancelledReadExactCarriesOn() {
        source.allowance = 3;
        cancelAndSettle(source.readExactAsync(buffer));
        source.allowance = 100;
        assertEquals("abcdefgh", text(source.readExactAsync(buffer).join().buffer()));
    }

    @Test
    void failedWriteAllLeavesWhatIsUnsent() {
        sink.allowance = 4;
        sink.failure = new IOException("full");
        assertSame(sink.failure, failureOf(IOException.class, sink.writeAllAsync(fill("abcdefg"))));
        assertEquals("abcd", sink.written.toString(UTF_8));
        assertEquals("efg", text(buffer));
    }

    @Test
    void longChainOfInstantStepsDoesNotOverflowTheStack() {
        byte[] bytes = randomBytes(1, 100_000);
        var slow = new Trickle("", 1);
        try (var large = IoBuffer.copyOf(bytes)) {
            slow.writeAllAsync(large).join();
        }
        assertArrayEquals(bytes, slow.written.toByteArray());
    }

    @Test
    void exceptionFromACompletionIsNotReportedToItAgain() {
        var calls = new AtomicInteger();
        try (var _ = new ManualLoop()) {
            assertThrows(
                    ArithmeticException.class,
                    () -> source.submitReadExact(buffer, 6, (_, _) -> {
                        calls.incrementAndGet();
                        throw new ArithmeticException();
                    }));
        }
        assertEquals(1, calls.get());
    }

    @Test
    void vectoredCallsSkipBuffersWithNothingToMove() throws IOException {
        try (var none = IoBuffer.allocate(0)) {
            assertEquals(2, source.readvAsync(List.of(none, buffer)).join().count());
            assertEquals(2, sink.writevAsync(List.of(none, buffer)).join().count());
            assertEquals("ab", sink.written.toString(UTF_8));
            assertEquals(0, sink.writevAsync(List.of(none, buffer)).join().count());
            assertThrows(IllegalArgumentException.class, () -> source.readvAsync(List.of(none)));
        }
    }

    @Test
    void vectoredCallLendsEveryBufferOrNone() {
        source.allowance = 0;
        try (var second = IoBuffer.allocate(1)) {
            var read = source.readvAsync(List.of(buffer, second));
            assertTrue(second.isLent());
            cancelAndSettle(read);
            assertThrows(IllegalStateException.class, () -> source.readvAsync(List.of(second, buffer, buffer)));
            assertFalse(second.isLent());
        }
    }

    @Test
    void vectoredFailureArrivesInTheResult() {
        source.allowance = 0;
        source.failure = new IOException("reset");
        assertSame(source.failure, source.readvAsync(List.of(buffer)).join().error());
    }

    @Test
    void copySendsWhatTheBufferHoldsFirst() {
        assertEquals(12, source.copyToAsync(sink, fill("01")).join());
        assertEquals("01abcdefghij", sink.written.toString(UTF_8));
    }

    @Test
    void copyCancelledAtAnyPointLosesNoByte() {
        for (int i = 0; i < 10; i++) {
            sink.allowance = 1;
            cancelAndSettleWhenStalled(i + 1);
        }
        assertEquals("abcdefghij", sink.written.toString(UTF_8));
    }

    @Test
    void copyThroughNoRoomIsRefused() {
        try (var none = IoBuffer.allocate(0)) {
            assertThrows(IllegalArgumentException.class, () -> source.copyToAsync(sink, none));
        }
    }

    private void cancelAndSettleWhenStalled(int expectedTotal) {
        // On a fresh loop, every step that can finish does so before the submitting call returns.
        try (var _ = new ManualLoop()) {
            cancelAndSettle(source.copyToAsync(sink, buffer));
        }
        assertEquals(expectedTotal, sink.written.size());
    }

    private IoBuffer fill(String text) {
        return buffer.writeBytes(text.getBytes(UTF_8));
    }
}
