package dev.ringlet.io;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.io.internal.Settings;
import dev.ringlet.io.op.ByteQueue;
import dev.ringlet.io.op.ReadAhead;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.ReadPendingException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Reads ahead from another reader, to serve frames, lines, numbers and small reads. Any thread may use it, one call at a
 * time: a second throws {@link ReadPendingException}. A call for a number or a count of bytes fails with {@link
 * EOFException} if the stream ends first.
 *
 * <p>A cancelled or failed call consumes nothing and loses no byte. It may be repeated at once, even before the cancelled
 * one has ended. {@link Operation#giveBack} puts back all that a call consumed, and belongs before the next call.
 *
 * <p>It holds pooled memory only during a call, so it needs no closing. Close the source.
 */
public final class BufferedRentReader implements RentReader {
    static final int DEFAULT_BUFFER_BYTES = 8192;

    final @Nullable RentStream stream;

    private final ReadAhead ahead;

    /** Reads ahead by up to 8 KiB. */
    public BufferedRentReader(RentReader source) {
        this(source, DEFAULT_BUFFER_BYTES);
    }

    /**
     * Reads ahead by up to {@code bufferBytes}. A line or frame may be longer than that.
     *
     * @param bufferBytes from 1 to 256 MiB
     */
    public BufferedRentReader(RentReader source, int bufferBytes) {
        stream = Layers.streamOf(Objects.requireNonNull(source, "source"));
        ahead = new ReadAhead(source, stream, Settings.checkRange("bufferBytes", bufferBytes, 1, ByteQueue.MAX_BYTES));
    }

    /** Returns the number of bytes that can be read without asking the source. */
    public int bufferedBytes() {
        return ahead.size();
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return ahead.read(buffer, completion);
    }

    /**
     * Reads a line of UTF-8 text that ends with LF, CRLF or the end of the stream, and returns it without its ending.
     * The result is null at the end of the stream. A longer line than {@code maxBytes} fails with an {@link IOException}
     * that names the limit, and stays unread.
     *
     * @param maxBytes from 0 to 256 MiB, not counting the line's ending
     */
    public Operation<@Nullable String> submitReadLine(int maxBytes, Completion<@Nullable String> completion) {
        return ahead.line(maxBytes, completion);
    }

    /** The future form of {@link #submitReadLine}. */
    public IoFuture<@Nullable String> readLineAsync(int maxBytes) {
        return IoFuture.<@Nullable String>start(done -> submitReadLine(maxBytes, done));
    }

    /**
     * Reads through the next {@code delimiter}, and returns the bytes before it. The result is null at the end of the
     * stream. A frame that the end cuts short fails with {@link EOFException}, and a longer one than {@code maxBytes}
     * with an {@link IOException} that names the limit; both stay unread.
     *
     * @param maxBytes from 0 to 256 MiB, not counting the delimiter
     */
    public Operation<byte @Nullable []> submitReadUntil(
            byte[] delimiter, int maxBytes, Completion<byte @Nullable []> completion) {
        Settings.checkRange("the delimiter's length", delimiter.length, 1, ByteQueue.MAX_BYTES);
        return ahead.until(delimiter.clone(), maxBytes, completion);
    }

    /** The future form of {@link #submitReadUntil}. */
    public IoFuture<byte @Nullable []> readUntilAsync(byte[] delimiter, int maxBytes) {
        return IoFuture.<byte @Nullable []>start(done -> submitReadUntil(delimiter, maxBytes, done));
    }

    /**
     * Reads a length-prefixed frame, and returns its payload. The result is null at the end of the stream. A frame that
     * the end cuts short fails with {@link EOFException}. One that states more than {@code maxBytes} fails at once with
     * an {@link IOException} that names the limit. Both stay unread.
     *
     * @param maxBytes from 0 to 256 MiB, not counting the prefix
     */
    public Operation<byte @Nullable []> submitReadFrame(
            LengthPrefix prefix, int maxBytes, Completion<byte @Nullable []> completion) {
        return ahead.frame(prefix::read, maxBytes, completion);
    }

    /** The future form of {@link #submitReadFrame}. */
    public IoFuture<byte @Nullable []> readFrameAsync(LengthPrefix prefix, int maxBytes) {
        return IoFuture.<byte @Nullable []>start(done -> submitReadFrame(prefix, maxBytes, done));
    }

    /**
     * Waits until {@code byteCount} bytes are buffered, and consumes none. The result is false if the stream ends first.
     *
     * @param byteCount from 0 to 256 MiB
     */
    public Operation<Boolean> submitRequest(int byteCount, Completion<Boolean> completion) {
        return ahead.request(byteCount, completion);
    }

    /** The future form of {@link #submitRequest}. */
    public IoFuture<Boolean> requestAsync(int byteCount) {
        return IoFuture.start(done -> submitRequest(byteCount, done));
    }

    /** Returns the next {@code byteCount} bytes, from 0 to 256 MiB, and leaves them unread. */
    public Operation<byte[]> submitPeek(int byteCount, Completion<byte[]> completion) {
        return ahead.peek(byteCount, completion);
    }

    /** The future form of {@link #submitPeek}. */
    public IoFuture<byte[]> peekAsync(int byteCount) {
        return IoFuture.start(done -> submitPeek(byteCount, done));
    }

    /** Reads {@code byteCount} bytes, from 0 to 256 MiB. */
    public Operation<byte[]> submitReadBytes(int byteCount, Completion<byte[]> completion) {
        return ahead.exactly("readBytes", byteCount, bytes -> bytes, completion);
    }

    /** The future form of {@link #submitReadBytes}. */
    public IoFuture<byte[]> readBytesAsync(int byteCount) {
        return IoFuture.start(done -> submitReadBytes(byteCount, done));
    }

    /** Reads {@code byteCount} bytes, from 0 to 256 MiB, as UTF-8. */
    public Operation<String> submitReadString(int byteCount, Completion<String> completion) {
        return ahead.exactly("readString", byteCount, bytes -> new String(bytes, UTF_8), completion);
    }

    /** The future form of {@link #submitReadString}. */
    public IoFuture<String> readStringAsync(int byteCount) {
        return IoFuture.start(done -> submitReadString(byteCount, done));
    }

    /** Reads one byte. */
    public Operation<Byte> submitReadByte(Completion<Byte> completion) {
        return ahead.exactly("readByte", Byte.BYTES, bytes -> bytes[0], completion);
    }

    /** The future form of {@link #submitReadByte}. */
    public IoFuture<Byte> readByteAsync() {
        return IoFuture.start(this::submitReadByte);
    }

    /** Reads a big-endian number of two bytes. */
    public Operation<Short> submitReadShort(Completion<Short> completion) {
        return ahead.exactly(
                "readShort", Short.BYTES, bytes -> ByteBuffer.wrap(bytes).getShort(), completion);
    }

    /** The future form of {@link #submitReadShort}. */
    public IoFuture<Short> readShortAsync() {
        return IoFuture.start(this::submitReadShort);
    }

    /** Reads a little-endian number of two bytes. */
    public Operation<Short> submitReadShortLe(Completion<Short> completion) {
        return ahead.exactly(
                "readShortLe", Short.BYTES, bytes -> littleEndian(bytes).getShort(), completion);
    }

    /** The future form of {@link #submitReadShortLe}. */
    public IoFuture<Short> readShortLeAsync() {
        return IoFuture.start(this::submitReadShortLe);
    }

    /** Reads a big-endian number of four bytes. */
    public Operation<Integer> submitReadInt(Completion<Integer> completion) {
        return ahead.exactly(
                "readInt", Integer.BYTES, bytes -> ByteBuffer.wrap(bytes).getInt(), completion);
    }

    /** The future form of {@link #submitReadInt}. */
    public IoFuture<Integer> readIntAsync() {
        return IoFuture.start(this::submitReadInt);
    }

    /** Reads a little-endian number of four bytes. */
    public Operation<Integer> submitReadIntLe(Completion<Integer> completion) {
        return ahead.exactly(
                "readIntLe", Integer.BYTES, bytes -> littleEndian(bytes).getInt(), completion);
    }

    /** The future form of {@link #submitReadIntLe}. */
    public IoFuture<Integer> readIntLeAsync() {
        return IoFuture.start(this::submitReadIntLe);
    }

    /** Reads a big-endian number of eight bytes. */
    public Operation<Long> submitReadLong(Completion<Long> completion) {
        return ahead.exactly(
                "readLong", Long.BYTES, bytes -> ByteBuffer.wrap(bytes).getLong(), completion);
    }

    /** The future form of {@link #submitReadLong}. */
    public IoFuture<Long> readLongAsync() {
        return IoFuture.start(this::submitReadLong);
    }

    /** Reads a little-endian number of eight bytes. */
    public Operation<Long> submitReadLongLe(Completion<Long> completion) {
        return ahead.exactly(
                "readLongLe", Long.BYTES, bytes -> littleEndian(bytes).getLong(), completion);
    }

    /** The future form of {@link #submitReadLongLe}. */
    public IoFuture<Long> readLongLeAsync() {
        return IoFuture.start(this::submitReadLongLe);
    }

    private static ByteBuffer littleEndian(byte[] bytes) {
        return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }
}
