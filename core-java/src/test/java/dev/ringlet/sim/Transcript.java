package dev.ringlet.sim;

import java.util.Arrays;

/** The bytes that have passed one point of a stream. */
final class Transcript {
    private byte[] bytes = {};

    static boolean holdsAt(byte[] whole, int offset, byte[] part) {
        return offset + part.length <= whole.length
                && Arrays.equals(whole, offset, offset + part.length, part, 0, part.length);
    }

    void add(byte[] more) {
        bytes = Arrays.copyOf(bytes, bytes.length + more.length);
        System.arraycopy(more, 0, bytes, bytes.length - more.length, more.length);
    }

    int size() {
        return bytes.length;
    }

    byte[] from(int offset) {
        return Arrays.copyOfRange(bytes, offset, bytes.length);
    }

    boolean holdsAt(int offset, byte[] part) {
        return holdsAt(bytes, offset, part);
    }

    /** Whether one is the start of the other. */
    boolean agreesWith(Transcript other) {
        return holdsAt(0, other.bytes) || other.holdsAt(0, bytes);
    }
}
