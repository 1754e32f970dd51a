package dev.ringlet.io.memory;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;

/**
 * Copies between pooled memory and other places. A heap {@link ByteBuffer} is reached through its array, since making a
 * segment of it costs about 10 ns.
 */
public final class Copies {
    private static final byte[] ZEROS = new byte[4096];

    private Copies() {}

    /** Copies the next {@code byteCount} bytes of {@code source}, and advances its position. */
    public static void from(ByteBuffer source, MemorySegment memory, int offset, int byteCount) {
        int position = source.position();
        if (source.hasArray()) {
            MemorySegment.copy(source.array(), source.arrayOffset() + position, memory, JAVA_BYTE, offset, byteCount);
        } else {
            MemorySegment.copy(MemorySegment.ofBuffer(source), 0, memory, offset, byteCount);
        }
        source.position(position + byteCount);
    }

    /** Copies {@code byteCount} bytes, for which {@code destination} has room, and advances its position. */
    public static void to(ByteBuffer destination, MemorySegment memory, int offset, int byteCount) {
        int position = destination.position();
        if (destination.hasArray()) {
            int start = destination.arrayOffset() + position;
            MemorySegment.copy(memory, JAVA_BYTE, offset, destination.array(), start, byteCount);
        } else {
            MemorySegment.copy(memory, offset, MemorySegment.ofBuffer(destination), 0, byteCount);
        }
        destination.position(position + byteCount);
    }

    /** Zeroes {@code [from, to)}. A copy is several times faster than {@link MemorySegment#fill}. */
    public static void zeros(MemorySegment memory, int from, int to) {
        for (int at = from; at < to; at += ZEROS.length) {
            MemorySegment.copy(ZEROS, 0, memory, JAVA_BYTE, at, Math.min(to - at, ZEROS.length));
        }
    }
}
