package dev.ringlet.io;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.ringlet.io.internal.Lending;
import dev.ringlet.io.internal.Settings;
import dev.ringlet.io.memory.BigEndian;
import dev.ringlet.io.memory.ByteSearch;
import dev.ringlet.io.memory.Chunk;
import dev.ringlet.io.memory.Copies;
import dev.ringlet.io.memory.ScopedView;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.ToIntBiFunction;
import org.jspecify.annotations.Nullable;

/**
 * A fixed-size run of pooled off-heap memory that is <em>owned</em>, <em>lent</em> or <em>closed</em>.
 *
 * <p>Submitting an operation lends the buffer until that operation completes. While it is lent or closed, every method
 * but {@link #close}, {@link #capacity}, {@link #isLent} and {@link #isClosed} throws {@link IllegalStateException}.
 *
 * <p>Bytes are appended at the write position and consumed from the read position, and a drained buffer rewinds itself.
 * Only the bytes between the two positions can be seen, so recycled memory never shows. Indexes count from the read
 * position, and numbers are big-endian unless a name ends in {@code Le}. A call that asks for more bytes or room than there is throws {@link
 * IndexOutOfBoundsException} and changes nothing.
 *
 * <p>Any thread may use a buffer. Each call that moves bytes is atomic, but a sequence of calls is not.
 */
public final class IoBuffer extends Ownership implements AutoCloseable {
    private static final int MAX_CAPACITY = 1 << 30;

    static {
        Lending.install(new BufferLending());
    }

    private final int capacity;
    // A view has a parent, which stays lent until the view is freed. Every other buffer has a chunk.
    final @Nullable IoBuffer parent;
    // True for a readable view, which has no free space even once it is drained.
    private final boolean sealed;

    // The fields below belong to whoever holds an access or the loan.
    @Nullable
    Chunk chunk;

    MemorySegment memory;
    long address;
    int readPosition;
    int writePosition;
    // No byte below this offset, or below the write position, is left from an earlier owner of the memory.
    int scrubbedUpTo;

    @Nullable
    ByteBuffer window;

    Lending.@Nullable Attachment attachment;

    // The latest read into this buffer, if it failed and was asked whether the stream had ended. Racy, as a hint can
    // be.
    @Nullable
    BufResult<?> failedRead;

    /**
     * Works on a buffer's bytes where they are. The buffer is lent for the time of the call, so its own methods throw
     * and a {@link #close} takes effect afterwards.
     *
     * <p>The view, and all that is derived from it, works only on the calling thread and only during the call. Any
     * later access throws {@link IllegalStateException}. The JDK cannot check a library that takes the view's native
     * address, so keep no such object either, such as protobuf's {@code CodedInputStream}. Where the JVM gives Ringlet
     * no native access, the view behaves the same but is a copy.
     *
     * @param <V> the view
     * @param <R> the result
     * @param <X> what the action may throw, which reaches the caller as it is
     */
    @FunctionalInterface
    public interface InPlace<V, R extends @Nullable Object, X extends Throwable> {
        /** Works on the view. */
        R apply(V view) throws X;
    }

    IoBuffer(int capacity, Function<IoBuffer, Chunk> source) {
        this.capacity = capacity;
        parent = null;
        sealed = false;
        chunk = source.apply(this);
        memory = chunk.memory();
        address = memory.address();
    }

    private IoBuffer(IoBuffer parent, MemorySegment part, boolean readable) {
        this.parent = parent;
        capacity = (int) part.byteSize();
        sealed = readable;
        memory = part;
        address = part.address();
        writePosition = readable ? capacity : 0;
    }

    /**
     * Returns an empty buffer. One of 4 KiB or more starts on a 4 KiB boundary, as direct file I/O needs.
     *
     * @param capacity from 0 to 1 GiB
     * @throws BufferLimitException if the {@linkplain BufferPool pool} is at its limit
     */
    public static IoBuffer allocate(int capacity) {
        return allocate(capacity, null);
    }

    static IoBuffer allocate(int capacity, @Nullable Runnable onFree) {
        Settings.checkRange("capacity", capacity, 0, MAX_CAPACITY);
        return new IoBuffer(capacity, owner -> BufferPool.take(owner, capacity, onFree));
    }

    /** Returns a full buffer that holds a copy of the bytes. */
    public static IoBuffer copyOf(byte[] bytes) {
        return allocate(bytes.length).writeBytes(bytes);
    }

    /** Returns a full buffer that holds the text in UTF-8. */
    public static IoBuffer copyOf(String text) {
        return copyOf(text.getBytes(StandardCharsets.UTF_8));
    }

    /** Returns the size in bytes, which never changes. */
    public int capacity() {
        return capacity;
    }

    /** Returns the number of bytes that wait to be consumed. */
    public int readableBytes() {
        checkOwned("count readable bytes");
        return writePosition - readPosition;
    }

    /** Returns the number of bytes that can be appended. {@link #compact} may make more room. */
    public int writableBytes() {
        checkOwned("count writable bytes");
        return freeSpace();
    }

    /** Tells whether an operation or a view holds the buffer. */
    public boolean isLent() {
        return onLoan();
    }

    /** Tells whether {@link #close} was called. */
    public boolean isClosed() {
        return closed();
    }

    /** Appends the low 8 bits of the value. */
    public IoBuffer writeByte(int value) {
        return writeNumber(value, Byte.BYTES);
    }

    /** Appends the low 16 bits of the value. */
    public IoBuffer writeShort(int value) {
        return writeNumber(value, Short.BYTES);
    }

    /** Appends four bytes. */
    public IoBuffer writeInt(int value) {
        return writeNumber(value, Integer.BYTES);
    }

    /** Appends eight bytes. */
    public IoBuffer writeLong(long value) {
        return writeNumber(value, Long.BYTES);
    }

    /** As {@link #writeShort}, in little-endian order. */
    public IoBuffer writeShortLe(int value) {
        return writeShort(Short.reverseBytes((short) value));
    }

    /** As {@link #writeInt}, in little-endian order. */
    public IoBuffer writeIntLe(int value) {
        return writeInt(Integer.reverseBytes(value));
    }

    /** As {@link #writeLong}, in little-endian order. */
    public IoBuffer writeLongLe(long value) {
        return writeLong(Long.reverseBytes(value));
    }

    /** Appends the text in UTF-8, with no length and no terminator. */
    public IoBuffer writeString(String text) {
        return writeString(text, StandardCharsets.UTF_8);
    }

    /** Appends the text in the charset, with no length and no terminator. */
    public IoBuffer writeString(String text, Charset charset) {
        return writeBytes(text.getBytes(charset));
    }

    /** Appends the whole array. */
    public IoBuffer writeBytes(byte[] source) {
        return writeBytes(source, 0, source.length);
    }

    /** Appends part of the array. */
    public IoBuffer writeBytes(byte[] source, int offset, int byteCount) {
        enter("write bytes");
        try {
            MemorySegment.copy(source, offset, memory, JAVA_BYTE, room(byteCount), byteCount);
            writePosition += byteCount;
            return this;
        } finally {
            leave();
        }
    }

    /** Appends the remaining bytes of {@code source}, and advances its position. */
    public IoBuffer writeBytes(ByteBuffer source) {
        int byteCount = source.remaining();
        enter("write bytes");
        try {
            Copies.from(source, memory, room(byteCount), byteCount);
            writePosition += byteCount;
            return this;
        } finally {
            leave();
        }
    }

    /** Consumes {@code byteCount} bytes of another buffer and appends them to this one. */
    public IoBuffer writeBytes(IoBuffer source, int byteCount) {
        // A loan, not a second access: two threads that copy in opposite directions must not wait for each other.
        source.enter("read bytes");
        source.leaveLentTo("a copy");
        try {
            enter("write bytes");
            try {
                MemorySegment.copy(source.memory, source.span(0, byteCount), memory, room(byteCount), byteCount);
                writePosition += byteCount;
                source.consume(byteCount);
                return this;
            } finally {
                leave();
            }
        } finally {
            source.endLoan();
        }
    }

    /** Consumes one byte. */
    public byte readByte() {
        return (byte) number(0, Byte.BYTES, true);
    }

    /** Consumes two bytes. */
    public short readShort() {
        return (short) number(0, Short.BYTES, true);
    }

    /** Consumes four bytes. */
    public int readInt() {
        return (int) number(0, Integer.BYTES, true);
    }

    /** Consumes eight bytes. */
    public long readLong() {
        return number(0, Long.BYTES, true);
    }

    /** As {@link #readShort}, in little-endian order. */
    public short readShortLe() {
        return Short.reverseBytes(readShort());
    }

    /** As {@link #readInt}, in little-endian order. */
    public int readIntLe() {
        return Integer.reverseBytes(readInt());
    }

    /** As {@link #readLong}, in little-endian order. */
    public long readLongLe() {
        return Long.reverseBytes(readLong());
    }

    /** Consumes {@code byteCount} bytes as UTF-8. Malformed input becomes U+FFFD. */
    public String readString(int byteCount) {
        return readString(byteCount, StandardCharsets.UTF_8);
    }

    /** Consumes {@code byteCount} bytes as text in the charset. */
    public String readString(int byteCount, Charset charset) {
        Objects.requireNonNull(charset, "charset");
        return new String(readBytes(byteCount), charset);
    }

    /** Consumes every readable byte. */
    public byte[] readBytes() {
        enter("read bytes");
        try {
            byte[] bytes =
                    memory.asSlice(readPosition, writePosition - readPosition).toArray(JAVA_BYTE);
            consume(bytes.length);
            return bytes;
        } finally {
            leave();
        }
    }

    /** Consumes {@code byteCount} bytes. */
    public byte[] readBytes(int byteCount) {
        byte[] bytes = new byte[Math.clamp(byteCount, 0, capacity)];
        readBytes(bytes, 0, byteCount);
        return bytes;
    }

    /** Consumes {@code byteCount} bytes into part of the array. */
    public void readBytes(byte[] destination, int offset, int byteCount) {
        enter("read bytes");
        try {
            MemorySegment.copy(memory, JAVA_BYTE, span(0, byteCount), destination, offset, byteCount);
            consume(byteCount);
        } finally {
            leave();
        }
    }

    /** Consumes as many bytes as {@code destination} has room for, advances its position, and returns the count. */
    public int readBytes(ByteBuffer destination) {
        enter("read bytes");
        try {
            int byteCount = Math.min(destination.remaining(), writePosition - readPosition);
            Copies.to(destination, memory, readPosition, byteCount);
            consume(byteCount);
            return byteCount;
        } finally {
            leave();
        }
    }

    /** Returns the byte at {@code index} without consuming it. */
    public byte getByte(int index) {
        return (byte) number(index, Byte.BYTES, false);
    }

    /** Returns the two bytes at {@code index} without consuming them. */
    public short getShort(int index) {
        return (short) number(index, Short.BYTES, false);
    }

    /** Returns the four bytes at {@code index} without consuming them. */
    public int getInt(int index) {
        return (int) number(index, Integer.BYTES, false);
    }

    /** Returns the eight bytes at {@code index} without consuming them. */
    public long getLong(int index) {
        return number(index, Long.BYTES, false);
    }

    /** As {@link #getShort}, in little-endian order. */
    public short getShortLe(int index) {
        return Short.reverseBytes(getShort(index));
    }

    /** As {@link #getInt}, in little-endian order. */
    public int getIntLe(int index) {
        return Integer.reverseBytes(getInt(index));
    }

    /** As {@link #getLong}, in little-endian order. */
    public long getLongLe(int index) {
        return Long.reverseBytes(getLong(index));
    }

    /** Returns {@code byteCount} bytes from {@code index} as UTF-8, without consuming them. */
    public String getString(int index, int byteCount) {
        return getString(index, byteCount, StandardCharsets.UTF_8);
    }

    /** Returns {@code byteCount} bytes from {@code index} as text in the charset, without consuming them. */
    public String getString(int index, int byteCount, Charset charset) {
        byte[] bytes = new byte[Math.clamp(byteCount, 0, capacity)];
        getBytes(index, bytes, 0, byteCount);
        return new String(bytes, charset);
    }

    /** Copies {@code byteCount} bytes from {@code index} into part of the array, without consuming them. */
    public void getBytes(int index, byte[] destination, int offset, int byteCount) {
        enter("read bytes");
        try {
            MemorySegment.copy(memory, JAVA_BYTE, span(index, byteCount), destination, offset, byteCount);
        } finally {
            leave();
        }
    }

    /** Overwrites the readable byte at {@code index} with the low 8 bits of the value. */
    public IoBuffer setByte(int index, int value) {
        return setNumber(index, value, Byte.BYTES);
    }

    /** Overwrites the two readable bytes at {@code index}. */
    public IoBuffer setShort(int index, int value) {
        return setNumber(index, value, Short.BYTES);
    }

    /** Overwrites the four readable bytes at {@code index}. */
    public IoBuffer setInt(int index, int value) {
        return setNumber(index, value, Integer.BYTES);
    }

    /** Overwrites the eight readable bytes at {@code index}. */
    public IoBuffer setLong(int index, long value) {
        return setNumber(index, value, Long.BYTES);
    }

    /** As {@link #setShort}, in little-endian order. */
    public IoBuffer setShortLe(int index, int value) {
        return setShort(index, Short.reverseBytes((short) value));
    }

    /** As {@link #setInt}, in little-endian order. */
    public IoBuffer setIntLe(int index, int value) {
        return setInt(index, Integer.reverseBytes(value));
    }

    /** As {@link #setLong}, in little-endian order. */
    public IoBuffer setLongLe(int index, long value) {
        return setLong(index, Long.reverseBytes(value));
    }

    /** Overwrites {@code byteCount} readable bytes from {@code index} with part of the array. */
    public IoBuffer setBytes(int index, byte[] source, int offset, int byteCount) {
        enter("set bytes");
        try {
            MemorySegment.copy(source, offset, memory, JAVA_BYTE, span(index, byteCount), byteCount);
            return this;
        } finally {
            leave();
        }
    }

    /**
     * Runs the action on a direct {@link ByteBuffer} of the readable bytes, and returns its result. The bytes before
     * the view's final position are consumed, unless the action throws. What the action overwrites stays overwritten.
     */
    public <R extends @Nullable Object, X extends Throwable> R readInPlace(InPlace<ByteBuffer, R, X> action) throws X {
        return readInPlace(readableBytes(), action);
    }

    /** As {@link #readInPlace(InPlace)}, on the next {@code byteCount} readable bytes. */
    public <R extends @Nullable Object, X extends Throwable> R readInPlace(
            int byteCount, InPlace<ByteBuffer, R, X> action) throws X {
        return inPlace(byteCount, true, MemorySegment::asByteBuffer, action, (bytes, _) -> bytes.position());
    }

    /**
     * Runs the action on a direct {@link ByteBuffer} of the free space, and returns its result. The bytes before the
     * view's final position are appended, unless the action throws. Space that this buffer has never used is zeroed
     * first, so to fill a little of a large new buffer, give a byte count.
     */
    public <R extends @Nullable Object, X extends Throwable> R writeInPlace(InPlace<ByteBuffer, R, X> action) throws X {
        return writeInPlace(writableBytes(), action);
    }

    /** As {@link #writeInPlace(InPlace)}, on the next {@code byteCount} writable bytes. */
    public <R extends @Nullable Object, X extends Throwable> R writeInPlace(
            int byteCount, InPlace<ByteBuffer, R, X> action) throws X {
        return inPlace(byteCount, false, MemorySegment::asByteBuffer, action, (bytes, _) -> bytes.position());
    }

    /** As {@link #readInPlace(int, InPlace)} with a segment. The action returns the count of bytes to consume. */
    public <X extends Throwable> int readSegmentInPlace(int byteCount, InPlace<MemorySegment, Integer, X> action)
            throws X {
        return inPlace(byteCount, true, Function.identity(), action, (_, count) -> count);
    }

    /** As {@link #writeInPlace(int, InPlace)} with a segment. The action returns the count of bytes to append. */
    public <X extends Throwable> int writeSegmentInPlace(int byteCount, InPlace<MemorySegment, Integer, X> action)
            throws X {
        return inPlace(byteCount, false, Function.identity(), action, (_, count) -> count);
    }

    /** Returns the index of the first readable {@code value} at or after {@code fromIndex}, or -1. */
    public int indexOf(byte value, int fromIndex) {
        enter("search");
        try {
            int at = ByteSearch.indexOf(memory, span(fromIndex, 0), writePosition, value);
            return at < 0 ? -1 : at - readPosition;
        } finally {
            leave();
        }
    }

    /** Consumes {@code byteCount} bytes without copying them. */
    public IoBuffer skip(int byteCount) {
        enter("skip");
        try {
            span(0, byteCount);
            consume(byteCount);
            return this;
        } finally {
            leave();
        }
    }

    /** Drops every readable byte. */
    public IoBuffer clear() {
        enter("clear");
        consume(writePosition - readPosition);
        leave();
        return this;
    }

    /** Moves the readable bytes to the start, so that all other space is writable. */
    public IoBuffer compact() {
        enter("compact");
        try {
            moveToStart();
            return this;
        } finally {
            leave();
        }
    }

    /**
     * Lends this buffer to a view of its next {@code byteCount} readable bytes, to send only those, say. The view has no
     * free space. Closing it ends the loan, and consumes here what was consumed there.
     */
    public IoBuffer readableView(int byteCount) {
        return readableView(byteCount, "a view");
    }

    /** As {@link #readableView(int)}, for a writer that holds the buffer; errors name {@code operation}. */
    public IoBuffer readableView(int byteCount, String operation) {
        return view(byteCount, true, operation);
    }

    /**
     * Lends this buffer to an empty view of its next {@code byteCount} writable bytes, to read no more than that, say.
     * Closing the view ends the loan, and appends here the bytes that are readable there.
     */
    public IoBuffer writableView(int byteCount) {
        return writableView(byteCount, "a view");
    }

    /** As {@link #writableView(int)}, for a reader that holds the buffer; errors name {@code operation}. */
    public IoBuffer writableView(int byteCount, String operation) {
        return view(byteCount, false, operation);
    }

    /** Lends all the free space to a view for one read. */
    IoBuffer viewForRead() {
        checkOwned("start read");
        if (freeSpace() == 0) {
            throw new IllegalArgumentException("cannot start read: the buffer is full");
        }
        return writableView(freeSpace(), "read");
    }

    /** Returns the memory to the pool: now, or when the loan ends if the buffer is lent. Always safe to call. */
    @Override
    public void close() {
        markClosed();
    }

    @Override
    public String toString() {
        return "IoBuffer[" + stateName() + ", capacity " + capacity + "]";
    }

    @Override
    void free() {
        if (attachment != null) {
            attachment.detached();
            attachment = null;
        }
        if (parent == null) {
            Objects.requireNonNull(chunk).free(this);
            return;
        }
        int left = writePosition - readPosition;
        if (sealed) {
            parent.consume(capacity - left);
        } else {
            moveToStart();
            parent.writePosition += left;
        }
        parent.endLoan();
    }

    int freeSpace() {
        return sealed ? 0 : capacity - writePosition;
    }

    void consume(int byteCount) {
        readPosition += byteCount;
        if (readPosition == writePosition) {
            readPosition = 0;
            writePosition = 0;
        }
    }

    void moveToStart() {
        if (readPosition > 0 && !sealed) {
            writePosition -= readPosition;
            MemorySegment.copy(memory, readPosition, memory, 0, writePosition);
            readPosition = 0;
        }
    }

    private IoBuffer view(int byteCount, boolean readable, String operation) {
        enterToLend(operation);
        IoBuffer view;
        try {
            MemorySegment part = memory.asSlice(readable ? span(0, byteCount) : room(byteCount), byteCount);
            view = new IoBuffer(this, part, readable);
        } catch (RuntimeException | Error e) {
            leave();
            throw e;
        }
        leaveLentTo(operation);
        return view;
    }

    private <V, R extends @Nullable Object, X extends Throwable> R inPlace(
            int byteCount,
            boolean reading,
            Function<MemorySegment, V> wrap,
            InPlace<V, R, X> action,
            ToIntBiFunction<V, R> progress)
            throws X {
        String operation = reading ? "readInPlace" : "writeInPlace";
        enterToLend(operation);
        leaveLentTo(operation);
        try (ScopedView scope =
                new ScopedView(memory.asSlice(reading ? span(0, byteCount) : scrubbedRoom(byteCount), byteCount))) {
            V view = wrap.apply(scope.segment());
            R result = action.apply(view);
            int moved = progress.applyAsInt(view, result);
            Objects.checkFromIndexSize(0, moved, byteCount);
            if (reading) {
                consume(moved);
            } else {
                writePosition += moved;
            }
            return result;
        } finally {
            endLoan();
        }
    }

    /** As {@link #room}, and wipes what an earlier owner of the memory may have left there. */
    private int scrubbedRoom(int byteCount) {
        int end = room(byteCount) + byteCount;
        int from = Math.max(scrubbedUpTo, writePosition);
        if (from < end) {
            Copies.zeros(memory, from, end);
            scrubbedUpTo = end;
        }
        return writePosition;
    }

    private IoBuffer setNumber(int index, long value, int byteCount) {
        enter("set a number");
        try {
            BigEndian.put(memory, span(index, byteCount), value, byteCount);
            return this;
        } finally {
            leave();
        }
    }

    private IoBuffer writeNumber(long value, int byteCount) {
        enter("write a number");
        try {
            BigEndian.put(memory, room(byteCount), value, byteCount);
            writePosition += byteCount;
            return this;
        } finally {
            leave();
        }
    }

    private long number(int index, int byteCount, boolean consume) {
        enter("read a number");
        try {
            long value = BigEndian.get(memory, span(index, byteCount), byteCount);
            consume(consume ? byteCount : 0);
            return value;
        } finally {
            leave();
        }
    }

    /** Checks that the bytes are readable, and returns their offset in memory. */
    private int span(int index, int byteCount) {
        int readable = writePosition - readPosition;
        if ((index | byteCount) < 0 || byteCount > readable - index) {
            throw new IndexOutOfBoundsException(
                    "cannot read " + byteCount + " bytes at index " + index + ": " + readable + " are readable");
        }
        return readPosition + index;
    }

    /** Checks that the bytes fit, and returns their offset in memory. */
    private int room(int byteCount) {
        int writable = freeSpace();
        if (byteCount < 0 || byteCount > writable) {
            throw new IndexOutOfBoundsException("cannot write " + byteCount + " bytes: there is room for " + writable);
        }
        return writePosition;
    }
}
