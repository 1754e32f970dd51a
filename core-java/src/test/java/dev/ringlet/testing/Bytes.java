package dev.ringlet.testing;

import static org.junit.jupiter.api.Assertions.fail;

import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.util.Random;
import java.util.concurrent.locks.LockSupport;

/** A stream of bytes in which a gap, a repeat or a foreign byte shows. */
public final class Bytes {
    private Bytes() {}

    public static byte at(long offset) {
        return (byte) (((offset + 1) * 0x9E3779B97F4A7C15L) >>> 47);
    }

    public static byte[] of(long offset, int length) {
        byte[] bytes = new byte[length];
        for (int i = 0; i < length; i++) {
            bytes[i] = at(offset + i);
        }
        return bytes;
    }

    /** Checks that the bytes are those from {@code offset} on, and returns the offset after them. */
    public static long check(long offset, byte[] bytes) {
        for (int i = 0; i < bytes.length; i++) {
            if (bytes[i] != at(offset + i)) {
                fail("wrong byte at offset " + (offset + i));
            }
        }
        return offset + bytes.length;
    }

    /** Checks a whole stream, and returns its length. */
    public static long checkAll(InputStream in) throws IOException {
        long offset = 0;
        for (byte[] part = in.readNBytes(65_536); part.length > 0; part = in.readNBytes(65_536)) {
            offset = check(offset, part);
        }
        return offset;
    }

    /** Writes the first {@code total} bytes in pieces of random size. */
    public static void writeAll(OutputStream out, long total, int maxPiece, boolean pausing) throws IOException {
        Random random = new Random(total);
        for (long offset = 0; offset < total; ) {
            int length = (int) Math.min(total - offset, 1 + random.nextInt(maxPiece));
            out.write(of(offset, length));
            offset += length;
            if (pausing) {
                LockSupport.parkNanos(random.nextInt(1_500_000));
            }
        }
    }

    public static byte[] ascii(String text) {
        return text.getBytes(StandardCharsets.US_ASCII);
    }

    public static String text(IoBuffer buffer) {
        return new String(buffer.readBytes(), StandardCharsets.US_ASCII);
    }
}
