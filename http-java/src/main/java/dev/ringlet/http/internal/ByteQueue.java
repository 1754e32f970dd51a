package dev.ringlet.http.internal;

import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Bytes that wait on the heap, so that a full pool cannot refuse them and nobody must close them. Its holder bounds it. */
public class ByteQueue {
    // What a chunk may have beyond the bytes that it is made for, and what an empty queue may use again.
    private static final int MAX_SPARE_BYTES = 32 * 1024;
    // What an empty queue may keep. A busy one takes a larger chunk back, and an idle one loses it to the collector.
    private static final int MAX_IDLE_BYTES = 2 * 1024;

    private static final class Chunk {
        final byte[] bytes;
        int start;
        int end;

        @Nullable
        Chunk next;

        Chunk(byte[] bytes) {
            this.bytes = bytes;
        }
    }

    /** Takes bytes from an array that it must not keep. */
    public interface Sink {
        void write(byte[] source, int offset, int byteCount);
    }

    private @Nullable Chunk first;
    private @Nullable Chunk last;
    private @Nullable WeakReference<byte[]> spare;
    private int size;

    public final int size() {
        return size;
    }

    /** Small pieces share a chunk, so a peer cannot make its bytes take many times their size. */
    public final void append(byte[] source, int offset, int byteCount) {
        for (int done = 0; done < byteCount; ) {
            Chunk chunk = lastWithRoom(byteCount - done);
            int part = Math.min(byteCount - done, chunk.bytes.length - chunk.end);
            System.arraycopy(source, offset + done, chunk.bytes, chunk.end, part);
            chunk.end += part;
            resize(part);
            done += part;
        }
    }

    /** Consumes bytes of a heap buffer. */
    public final void append(ByteBuffer source, int byteCount) {
        append(source.array(), source.arrayOffset() + source.position(), byteCount);
        source.position(source.position() + byteCount);
    }

    /** Puts an array in front, without a copy. */
    final void prepend(byte[] bytes) {
        Chunk chunk = new Chunk(bytes);
        chunk.end = bytes.length;
        chunk.next = size == 0 ? null : first;
        last = size == 0 ? chunk : last;
        first = chunk;
        resize(bytes.length);
    }

    /** Consumes at most {@link #size} bytes. */
    public final void read(Sink sink, int byteCount) {
        for (int left = byteCount; left > 0; ) {
            Chunk chunk = Objects.requireNonNull(first);
            int part = Math.min(left, chunk.end - chunk.start);
            sink.write(chunk.bytes, chunk.start, part);
            chunk.start += part;
            resize(-part);
            left -= part;
            if (chunk.start == chunk.end && chunk.next != null) {
                first = chunk.next;
            } else if (size == 0 && chunk.bytes.length > MAX_IDLE_BYTES) {
                clear();
                setAside(chunk.bytes);
            } else if (size == 0) {
                chunk.start = 0;
                chunk.end = 0;
            }
        }
    }

    private void setAside(byte[] drained) {
        try {
            if (drained.length <= MAX_SPARE_BYTES && (spare == null || !spare.refersTo(drained))) {
                spare = new WeakReference<>(drained);
            }
        } catch (OutOfMemoryError heapIsFull) {
            // The bytes are consumed, so this must not fail.
        }
    }

    /** Consumes everything. Bytes that came in one piece are not copied again. */
    public final byte[] readAll() {
        if (first != null && first == last && first.bytes.length == size) {
            byte[] whole = first.bytes;
            spare = null;
            clear();
            return whole;
        }
        ByteBuffer all = ByteBuffer.allocate(size);
        read(all::put, size);
        return all.array();
    }

    public final void clear() {
        first = null;
        last = null;
        resize(-size);
    }

    void resize(int byteCount) {
        size += byteCount;
    }

    private Chunk lastWithRoom(int byteCount) {
        if (last != null && last.bytes.length - last.end >= (size == 0 ? byteCount : 1)) {
            return last;
        }
        byte[] former = size == 0 && spare != null ? spare.get() : null;
        Chunk chunk = new Chunk(
                former != null && former.length >= byteCount
                        ? former
                        : new byte[Math.max(byteCount, (int) Math.min((long) size + byteCount, MAX_SPARE_BYTES))]);
        if (last == null || size == 0) {
            first = chunk;
        } else {
            last.next = chunk;
        }
        last = chunk;
        return chunk;
    }
}
