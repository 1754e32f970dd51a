package dev.ringlet.io.op;

import static java.nio.ByteOrder.BIG_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.memory.ByteSearch;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Bytes that wait on the heap, so that their holder needs no {@code close}. Its holder guards it and bounds it. */
public final class ByteQueue {
    /** The largest bound that a user may ask of a holder. */
    public static final int MAX_BYTES = 1 << 28;

    private static final byte[] NONE = {};
    // What an idle connection may keep.
    private static final int MAX_IDLE_BYTES = 2 * 1024;
    private static final int MAX_SPARSE_BYTES = 32 * 1024;
    private static final int SPARSE_SHARE = 16;
    private static final VarHandle SHORTS = MethodHandles.byteArrayViewVarHandle(short[].class, BIG_ENDIAN);
    private static final VarHandle INTS = MethodHandles.byteArrayViewVarHandle(int[].class, BIG_ENDIAN);
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, BIG_ENDIAN);

    private byte[] bytes = NONE;
    private int start;
    private int end;
    // The last array that was too large to keep. A busy queue takes it back, and an idle one loses it to the collector.
    private @Nullable WeakReference<byte[]> spare;

    public int size() {
        return end - start;
    }

    byte get(int index) {
        return bytes[start + index];
    }

    /** Returns the first 1, 2, 4 or 8 bytes as a signed number, without consuming them. */
    long firstNumber(int width, boolean isLittleEndian) {
        long number = switch (width) {
            case Byte.BYTES -> bytes[start];
            case Short.BYTES -> (short) SHORTS.get(bytes, start);
            case Integer.BYTES -> (int) INTS.get(bytes, start);
            default -> (long) LONGS.get(bytes, start);
        };
        return isLittleEndian ? Long.reverseBytes(number) >> (Long.SIZE - Byte.SIZE * width) : number;
    }

    /** Returns the first bytes as UTF-8, without consuming them. */
    String text(int byteCount) {
        return new String(bytes, start, byteCount, UTF_8);
    }

    /** The array in which the bytes lie, from {@link #offset} on. Consuming them does not overwrite them. */
    byte[] array() {
        return bytes;
    }

    int offset() {
        return start;
    }

    /** Returns the index of the first {@code value} at or after {@code fromIndex}, or -1. */
    int indexOf(byte value, int fromIndex) {
        int at = ByteSearch.indexOf(bytes, start + fromIndex, end, value);
        return at < 0 ? -1 : at - start;
    }

    /** Returns the index of the first {@code pattern} at or after {@code fromIndex}, or -1. */
    int indexOf(byte[] pattern, int fromIndex) {
        int bound = end - pattern.length + 1;
        for (int at = start + fromIndex; (at = ByteSearch.indexOf(bytes, at, bound, pattern[0])) >= 0; at++) {
            if (pattern.length == 1 || Arrays.equals(bytes, at, at + pattern.length, pattern, 0, pattern.length)) {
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
        append(source, 0, source.length);
    }

    void append(byte[] source, int offset, int byteCount) {
        makeRoom(byteCount);
        System.arraycopy(source, offset, bytes, end, byteCount);
        end += byteCount;
    }

    void append(byte value) {
        makeRoom(1);
        bytes[end++] = value;
    }

    /** Sees to it that appending this many bytes allocates nothing. */
    void makeRoom(int byteCount) {
        if (byteCount > bytes.length - end) {
            slideOrGrow(size() + byteCount);
        }
    }

    private void slideOrGrow(int neededBytes) {
        int size = size();
        byte[] target = bytes;
        // Sliding no more than was consumed keeps the cost per byte constant.
        if (neededBytes > bytes.length || size > start) {
            int length = Math.max(neededBytes, 2 * size);
            byte[] former = spare == null ? null : spare.get();
            target = former != null && former.length >= length && !isSparse(former, length) ? former : new byte[length];
        }
        System.arraycopy(bytes, start, target, 0, size);
        reset(target, size);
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

    void moveTo(IoBuffer destination, int byteCount) {
        destination.writeBytes(bytes, start, byteCount);
        skip(byteCount);
    }

    /** Moves as many bytes as fit, and returns the count. */
    public int moveTo(ByteBuffer destination) {
        int byteCount = Math.min(size(), destination.remaining());
        destination.put(bytes, start, byteCount);
        skip(byteCount);
        return byteCount;
    }

    /** Moves up to {@code maxBytes}, and returns the count. */
    int moveTo(byte[] destination, int offset, int maxBytes) {
        int byteCount = Math.min(size(), maxBytes);
        System.arraycopy(bytes, start, destination, offset, byteCount);
        skip(byteCount);
        return byteCount;
    }

    /** Consumes a byte and returns it unsigned, or returns -1 if there is none. */
    int takeByte() {
        if (start == end) {
            return -1;
        }
        int value = Byte.toUnsignedInt(bytes[start]);
        skip(1);
        return value;
    }

    byte[] peek(int fromIndex, int toIndex) {
        return Arrays.copyOfRange(bytes, start + fromIndex, start + toIndex);
    }

    public void skip(int byteCount) {
        start += byteCount;
        if (start == end || isSparse(bytes, size())) {
            trim();
        }
    }

    private static boolean isSparse(byte[] array, int size) {
        return array.length > MAX_SPARSE_BYTES && size < array.length / SPARSE_SHARE;
    }

    private void trim() {
        int size = size();
        if (bytes.length <= MAX_IDLE_BYTES) {
            reset(bytes, 0);
            return;
        }
        try {
            if (spare == null || !spare.refersTo(bytes)) {
                spare = new WeakReference<>(bytes);
            }
            reset(size == 0 ? NONE : peek(0, size), size);
        } catch (OutOfMemoryError heapIsFull) {
            // The bytes are consumed, so this must not fail. The large array serves on.
        }
    }

    private void reset(byte[] content, int size) {
        bytes = content;
        start = 0;
        end = size;
    }
}
