package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.text;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import java.nio.ByteBuffer;
import java.util.Random;
import java.util.function.Supplier;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs random calls on a buffer and on a string of its readable bytes. */
@ExtendWith(NoLeaks.class)
class IoBufferModelTest {
    private final StringBuilder model = new StringBuilder();
    private int consumed;

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3, 4, 5, 6})
    void behavesLikeItsModel(long seed) {
        Random random = new Random(seed);
        try (var buffer = IoBuffer.allocate(1 + random.nextInt(300))) {
            for (int i = 0; i < 5000; i++) {
                int count = random.nextInt(2 + buffer.capacity() / 3);
                switch (random.nextInt(8)) {
                    case 0, 1, 2 -> append(buffer, random, count);
                    case 3, 4, 5 -> consume(buffer, random, count);
                    case 6 -> {
                        int from = random.nextInt(model.length() + 1);
                        assertEquals(model.indexOf("c", from), buffer.indexOf((byte) 'c', from));
                    }
                    default -> {
                        buffer.compact();
                        consumed = 0;
                    }
                }
                byte[] visible = new byte[buffer.readableBytes()];
                buffer.getBytes(0, visible, 0, visible.length);
                assertEquals(model.toString(), new String(visible, UTF_8));
                assertEquals(buffer.capacity() - consumed - model.length(), buffer.writableBytes());
            }
        }
    }

    private void append(IoBuffer buffer, Random random, int count) {
        byte[] bytes = new byte[count];
        for (int i = 0; i < count; i++) {
            bytes[i] = (byte) ('a' + random.nextInt(26));
        }
        int way = random.nextInt(4);
        Runnable call = () -> {
            switch (way) {
                case 0 -> buffer.writeBytes(bytes);
                case 1 -> buffer.writeBytes(ByteBuffer.wrap(bytes));
                case 2 -> buffer.writableView(count).writeBytes(bytes).close();
                default -> {
                    try (var source = IoBuffer.copyOf(bytes)) {
                        buffer.writeBytes(source, count);
                    }
                }
            }
        };
        if (count > buffer.capacity() - consumed - model.length()) {
            assertThrows(IndexOutOfBoundsException.class, call::run);
        } else {
            call.run();
            model.append(new String(bytes, UTF_8));
        }
    }

    private void consume(IoBuffer buffer, Random random, int count) {
        int way = random.nextInt(3);
        Supplier<String> call = () -> {
            if (way == 0) {
                return new String(buffer.readBytes(count), UTF_8);
            }
            try (var part = way == 1 ? buffer.readableView(count) : IoBuffer.allocate(count)) {
                return text(way == 1 ? part : part.writeBytes(buffer, count));
            }
        };
        if (count > model.length()) {
            assertThrows(IndexOutOfBoundsException.class, call::get);
        } else {
            assertEquals(model.substring(0, count), call.get());
            model.delete(0, count);
            consumed = model.isEmpty() ? 0 : consumed + count;
        }
    }
}
