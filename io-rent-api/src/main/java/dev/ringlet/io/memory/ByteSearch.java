package dev.ringlet.io.memory;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/** Finds a byte, looking at eight in each step. Each method returns its first index in {@code [from, to)}, or -1. */
public final class ByteSearch {
    private static final ValueLayout.OfLong WORD = JAVA_LONG_UNALIGNED.withOrder(LITTLE_ENDIAN);
    private static final VarHandle ARRAY_WORD = MethodHandles.byteArrayViewVarHandle(long[].class, LITTLE_ENDIAN);
    private static final long LOW_BITS = 0x0101010101010101L;
    private static final long HIGH_BITS = 0x8080808080808080L;

    private ByteSearch() {}

    public static int indexOf(MemorySegment memory, int from, int to, byte value) {
        long pattern = Byte.toUnsignedLong(value) * LOW_BITS;
        int at = from;
        for (; at < to - (Long.BYTES - 1); at += Long.BYTES) {
            long marks = marks(memory.get(WORD, at), pattern);
            if (marks != 0) {
                return at + firstMarked(marks);
            }
        }
        for (; at < to; at++) {
            if (memory.get(JAVA_BYTE, at) == value) {
                return at;
            }
        }
        return -1;
    }

    public static int indexOf(byte[] bytes, int from, int to, byte value) {
        long pattern = Byte.toUnsignedLong(value) * LOW_BITS;
        int at = from;
        for (; at < to - (Long.BYTES - 1); at += Long.BYTES) {
            long marks = marks((long) ARRAY_WORD.get(bytes, at), pattern);
            if (marks != 0) {
                return at + firstMarked(marks);
            }
        }
        for (; at < to; at++) {
            if (bytes[at] == value) {
                return at;
            }
        }
        return -1;
    }

    /** Sets the high bit of the lowest byte in which the two agree, and of no byte below it. */
    private static long marks(long word, long pattern) {
        long difference = word ^ pattern;
        return (difference - LOW_BITS) & ~difference & HIGH_BITS;
    }

    private static int firstMarked(long marks) {
        return Long.numberOfTrailingZeros(marks) / Byte.SIZE;
    }
}
