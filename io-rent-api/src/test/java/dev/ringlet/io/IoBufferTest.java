package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.assertMentions;
import static dev.ringlet.io.Fixtures.inBackground;
import static dev.ringlet.io.Fixtures.text;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(NoLeaks.class)
class IoBufferTest {
    private static final List<Consumer<IoBuffer>> ACCESSORS = List.of(
            IoBuffer::readableBytes,
            IoBuffer::writableBytes,
            IoBuffer::readByte,
            IoBuffer::readLong,
            IoBuffer::readBytes,
            IoBuffer::clear,
            IoBuffer::compact,
            buffer -> buffer.getInt(0),
            buffer -> buffer.skip(0),
            buffer -> buffer.indexOf((byte) 0, 0),
            buffer -> buffer.writeByte(1),
            buffer -> buffer.writeBytes(new byte[1]),
            buffer -> buffer.writeBytes(ByteBuffer.allocate(1)),
            buffer -> buffer.readBytes(ByteBuffer.allocate(1)),
            buffer -> buffer.getBytes(0, new byte[1], 0, 1),
            buffer -> buffer.readableView(0),
            buffer -> buffer.writableView(0));

    @Test
    void lentBufferRefusesEveryAccessAndNamesTheBorrower() {
        try (var buffer = IoBuffer.allocate(32).writeLong(7)) {
            try (var _ = buffer.readableView(1, "sendTo")) {
                assertTrue(buffer.isLent());
                assertRefuses(buffer, "lent to sendTo");
            }
            assertEquals(7, buffer.readLong());
        }
    }

    @Test
    void closedBufferRefusesEveryAccessAndClosesAgainHarmlessly() {
        long before = BufferPool.buffersInUse();
        var buffer = IoBuffer.allocate(32).writeLong(7);
        buffer.close();
        buffer.close();
        assertTrue(buffer.isClosed());
        assertRefuses(buffer, "closed");
        assertEquals(before, BufferPool.buffersInUse());
    }

    @Test
    void bufferClosedWhileLentIsFreedWhenTheLoanEnds() {
        long before = BufferPool.buffersInUse();
        var buffer = IoBuffer.copyOf("kept");
        try (var view = buffer.readableView(4)) {
            buffer.close();
            assertEquals(before + 1, BufferPool.buffersInUse());
            assertEquals("kept", text(view));
        }
        assertEquals(before, BufferPool.buffersInUse());
    }

    @Test
    void numbersAreBigEndian() {
        try (var buffer = IoBuffer.allocate(15)) {
            buffer.writeByte(0x101).writeShort(0x0203).writeInt(0x04050607).writeLong(0x08090a0b0c0d0e0fL);
            assertEquals(0x0102, buffer.getShort(0));
            assertEquals(0x0203040506070809L, buffer.getLong(1));
            assertEquals("0102030405060708090a0b0c0d0e0f", HexFormat.of().formatHex(buffer.readBytes()));
        }
    }

    @Test
    void readableViewHasNoRoomAndPassesItsProgressOn() {
        try (var buffer = IoBuffer.copyOf("abcdef")) {
            try (var view = buffer.readableView(4)) {
                try (var inner = view.readableView(2)) {
                    assertEquals("ab", text(inner));
                    assertEquals(0, inner.writableBytes());
                }
                assertEquals('c', view.readByte());
            }
            assertEquals("def", text(buffer));
        }
    }

    @Test
    void writableViewAppendsOnlyWhatIsLeftInIt() {
        try (var buffer = IoBuffer.allocate(8).writeByte('a')) {
            try (var view = buffer.writableView(3)) {
                view.writeBytes("xbc".getBytes(UTF_8)).skip(1);
                assertThrows(IndexOutOfBoundsException.class, () -> view.writeByte(0));
            }
            assertEquals("abc", text(buffer));
        }
    }

    @Test
    void recycledBufferShowsNoStaleByte() {
        IoBuffer.copyOf("secret").close();
        try (var buffer = IoBuffer.allocate(6)) {
            assertEquals(0, buffer.readBytes().length);
            assertEquals(-1, buffer.indexOf((byte) 's', 0));
            assertThrows(IndexOutOfBoundsException.class, () -> buffer.getByte(0));
            assertThrows(IndexOutOfBoundsException.class, () -> buffer.skip(-1));
            assertThrows(IndexOutOfBoundsException.class, () -> buffer.readableView(1));
            assertThrows(IndexOutOfBoundsException.class, () -> buffer.getBytes(1, new byte[1], 0, Integer.MAX_VALUE));
            buffer.writableView(6).close();
            assertEquals(0, buffer.readableBytes());
        }
    }

    @Test
    void badArgumentChangesNothing() {
        try (var buffer = IoBuffer.allocate(8).writeShort(0x6162)) {
            assertThrows(IndexOutOfBoundsException.class, () -> buffer.writeBytes(new byte[2], 1, 2));
            assertThrows(IndexOutOfBoundsException.class, () -> buffer.readBytes(new byte[1], 0, 2));
            assertThrows(IllegalStateException.class, () -> buffer.writeBytes(buffer, 1));
            assertThrows(
                    IllegalArgumentException.class,
                    () -> buffer.readBytes(ByteBuffer.allocate(2).asReadOnlyBuffer()));
            assertEquals("ab", text(buffer));
        }
        assertMentions("capacity", assertThrows(IllegalArgumentException.class, () -> IoBuffer.allocate(-1)));
    }

    @Test
    void accessThatRacesWithCloseNeverReachesTheNextOwnersMemory() throws Exception {
        var current = new AtomicReference<>(IoBuffer.allocate(0));
        var stop = new AtomicBoolean();
        var refusals = new AtomicInteger();
        byte[] scribble = new byte[4096];
        Arrays.fill(scribble, (byte) 1);
        Future<Integer> scribbler = inBackground(() -> {
            while (!stop.get()) {
                try {
                    current.get().clear().writeBytes(scribble);
                } catch (IllegalStateException | IndexOutOfBoundsException e) {
                    refusals.incrementAndGet();
                }
            }
            return 0;
        });
        current.get().close();
        byte[] zeros = new byte[scribble.length];
        try {
            for (int round = 0; round < 20_000 || refusals.get() == 0; round++) {
                try (var raced = IoBuffer.allocate(zeros.length)) {
                    current.set(raced);
                }
                try (var next = IoBuffer.copyOf(zeros)) {
                    assertArrayEquals(zeros, next.readBytes());
                }
            }
        } finally {
            stop.set(true);
        }
        scribbler.get();
    }

    @Test
    void closeThatRacesWithTheEndOfALoanFreesOnce() throws Exception {
        long before = BufferPool.buffersInUse();
        List<IoBuffer> buffers =
                Stream.generate(() -> IoBuffer.allocate(1)).limit(20_000).toList();
        List<IoBuffer> views = buffers.stream().map(b -> b.writableView(1)).toList();
        var start = new CyclicBarrier(2);
        Future<Integer> other = inBackground(() -> {
            start.await();
            views.forEach(IoBuffer::close);
            return 0;
        });
        start.await();
        buffers.forEach(IoBuffer::close);
        other.get();
        assertEquals(before, BufferPool.buffersInUse());
    }

    @Test
    void twoThreadsThatDrainOneBufferShareItsBytes() throws Exception {
        int total = 100_000;
        try (var buffer = IoBuffer.allocate(total)) {
            var seen = new AtomicInteger();
            Future<Integer> other = inBackground(() -> {
                while (seen.get() < total) {
                    seen.addAndGet(buffer.readBytes().length);
                }
                return seen.get();
            });
            for (int i = 0; i < total; i++) {
                seen.addAndGet(buffer.writeByte(i).readBytes().length);
            }
            assertEquals(total, other.get());
        }
    }

    private static void assertRefuses(IoBuffer buffer, String state) {
        for (Consumer<IoBuffer> accessor : ACCESSORS) {
            assertMentions(state, assertThrows(IllegalStateException.class, () -> accessor.accept(buffer)));
        }
    }

    @Test
    void indexOfFindsTheFirstMatchAtEveryPlaceAndNoneBeyondTheEnd() {
        for (byte value : new byte[] {0, 1, '\n', Byte.MIN_VALUE, -1}) {
            for (int length = 1; length < 80; length++) {
                try (IoBuffer buffer = IoBuffer.allocate(100)) {
                    byte[] bytes = new byte[100];
                    Arrays.fill(bytes, value);
                    buffer.writeBytes(bytes).clear();
                    Arrays.fill(bytes, (byte) (value ^ 1));
                    buffer.writeBytes(bytes, 0, length + 1).skip(1);
                    assertEquals(-1, buffer.indexOf(value, 0));
                    for (int at = length - 1; at >= 0; at--) {
                        assertEquals(at, buffer.setByte(at, value).indexOf(value, at / 3));
                    }
                }
            }
        }
    }
}
