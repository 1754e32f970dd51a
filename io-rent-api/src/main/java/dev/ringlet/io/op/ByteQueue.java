package dev.ringlet.io.op;

import dev.ringlet.io.IoBuffer;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** Bytes that wait on the heap, so that their holder needs no {@code close}. Its holder guards it and bounds it. */
public final class ByteQueue {
    /** The largest bound that a user may ask of a holder. */
    public static final int MAX_BYTES = 1 << 28;

    private static final byte[] NONE = {};
    // What an idle connection may keep.
    private static final int MAX_IDLE_BYTES = 2 * 1024;
    private static final int MAX_SPARSE_BYTES = 32 * 1024;
    private static final int SPARSE_SHARE = 16;

    private byte[] bytes = NONE;
    private int start;
    private int end;

    public int size() {
        return end - start;
    }

    byte get(int index) {
        return bytes[start + index];
    }

    /** Returns the bytes without copying or consuming them. The view is valid until the queue changes. */
    ByteBuffer view() {
        return ByteBuffer.wrap(bytes).slice(start, size());
    }

    /** Returns the index of the first {@code pattern} at or after {@code fromIndex}, or -1. */
    int indexOf(byte[] pattern, int fromIndex) {
        for (int at = start + fromIndex; at <= end - pattern.length; at++) {
            if (bytes[at] == pattern[0] && Arrays.equals(bytes, at, at + pattern.length, pattern, 0, pattern.length)) {
                return at - start;
            }
        }
        return -1;
    }

    /** Consumes {@code byteCount} bytes of {@code source} and appends them. */
    public void append(IoBuffer source, int byteCount) {
        makeRoom(byteCount);
        source.readBytes(bytes, end, byteCount);
        end += byteCount;
    }

    public void append(byte[] source) {
        makeRoom(source.length);
        System.arraycopy(source, 0, bytes, end, source.length);
        end += source.length;
    }

    /** Sees to it that appending this many bytes allocates nothing. */
    void makeRoom(int byteCount) {
        if (byteCount > bytes.length - end) {
            int size = size();
            // Sliding only into a half-empty array keeps the cost per byte constant.
            byte[] target =
                    size + byteCount <= bytes.length / 2 ? bytes : new byte[Math.max(size + byteCount, 2 * size)];
            System.arraycopy(bytes, start, target, 0, size);
            reset(target, size);
        }
    }

    void prepend(byte[] front) {
        if (front.length <= start) {
            start -= front.length;
            System.arraycopy(front, 0, bytes, start, front.length);
            return;
        }
        byte[] joined = Arrays.copyOf(front, front.length + size());
        System.arraycopy(bytes, start, joined, front.length, size());
        reset(joined, joined.length);
    }

    /** Appends as many bytes as fit to {@code destination}, keeps them here too, and returns the count. */
    public int copyTo(IoBuffer destination) {
        int byteCount = Math.min(size(), destination.writableBytes());
        destination.writeBytes(bytes, start, byteCount);
        return byteCount;
    }

    /** Moves as many bytes as fit, and returns the count. */
    public int moveTo(IoBuffer destination) {
        int byteCount = copyTo(destination);
        skip(byteCount);
        return byteCount;
    }

    byte[] peek(int byteCount) {
        return Arrays.copyOfRange(bytes, start, start + byteCount);
    }

    public byte[] take(int byteCount) {
        byte[] taken = peek(byteCount);
        skip(byteCount);
        return taken;
    }

    public void skip(int byteCount) {
        start += byteCount;
        if (start == end) {
            reset(bytes.length > MAX_IDLE_BYTES ? NONE : bytes, 0);
        } else if (bytes.length > MAX_SPARSE_BYTES && size() < bytes.length / SPARSE_SHARE) {
            try {
                reset(peek(size()), size());
            } catch (OutOfMemoryError heapIsFull) {
                // The bytes are consumed, so this must not fail. The large array serves on.
            }
        }
    }

    private void reset(byte[] content, int size) {
        bytes = content;
        start = 0;
        end = size;
    }
}
