package dev.ringlet.sim;

import java.util.Arrays;

/** The bytes that a handle supplies, which tell their origin and their offset. Line endings are common among them. */
final class Content {
    private Content() {}

    static byte[] of(int origin, long offset, int byteCount) {
        byte[] bytes = new byte[byteCount];
        for (int i = 0; i < byteCount; i++) {
            long mixed = (offset + i + ((long) origin << 20)) * 0x9E3779B97F4A7C15L;
            int bits = (int) (((mixed ^ (mixed >>> 29)) * 0xBF58476D1CE4E5B9L) >>> 52);
            bytes[i] = switch (bits >>> 8) {
                case 0, 1 -> '\n';
                case 2 -> '\r';
                default -> (byte) bits;
            };
        }
        return bytes;
    }

    static boolean matches(byte[] bytes, int origin, long offset) {
        return Arrays.equals(bytes, of(origin, offset, bytes.length));
    }
}
