package dev.ringlet.io;

import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.internal.Settings;
import dev.ringlet.io.op.ByteQueue;
import dev.ringlet.io.op.Piece;
import dev.ringlet.io.op.Pieces;
import dev.ringlet.io.op.ReadAhead;
import java.io.EOFException;
import java.io.IOException;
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

    // ReadAhead.of finds it by its name.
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

    @Override
    public IoFuture<BufResult<IoBuffer>> readAsync(IoBuffer buffer) {
        IoFuture<BufResult<IoBuffer>> future = IoFuture.blank();
        BufResult<IoBuffer> result = ahead.poll(buffer, 1, Integer.MAX_VALUE);
        return result != null ? future.finishedWith(result) : RentReader.super.readAsync(buffer);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitReadExact(
            IoBuffer buffer, int byteCount, Completion<BufResult<IoBuffer>> completion) {
        return ahead.readsAtOnce(buffer, byteCount, byteCount, completion)
                ? Operation.finished()
                : RentReader.super.submitReadExact(buffer, byteCount, completion);
    }

    @Override
    public IoFuture<BufResult<IoBuffer>> readExactAsync(IoBuffer buffer, int byteCount) {
        IoFuture<BufResult<IoBuffer>> future = IoFuture.blank();
        BufResult<IoBuffer> result = ahead.poll(buffer, byteCount, byteCount);
        return result != null ? future.finishedWith(result) : RentReader.super.readExactAsync(buffer, byteCount);
    }

    /**
     * Reads a line of UTF-8 text that ends with LF, CRLF or the end of the stream, and returns it without its ending.
     * The result is null at the end of the stream. A longer line than {@code maxBytes} fails with an {@link IOException}
     * that names the limit, and stays unread.
     *
     * @param maxBytes from 0 to 256 MiB, not counting the line's ending
     */
    public Operation<@Nullable String> submitReadLine(int maxBytes, Completion<@Nullable String> completion) {
        return ahead.submit(Pieces.LINE, maxBytes, completion);
    }

    /** The future form of {@link #submitReadLine}. */
    public IoFuture<@Nullable String> readLineAsync(int maxBytes) {
        return future(Pieces.LINE, maxBytes);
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
        return ahead.submit(Pieces.until(delimiter), maxBytes, completion);
    }

    /** The future form of {@link #submitReadUntil}. */
    public IoFuture<byte @Nullable []> readUntilAsync(byte[] delimiter, int maxBytes) {
        return future(Pieces.until(delimiter), maxBytes);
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
        return ahead.submit(Pieces.frame(prefix), maxBytes, completion);
    }

    /** The future form of {@link #submitReadFrame}. */
    public IoFuture<byte @Nullable []> readFrameAsync(LengthPrefix prefix, int maxBytes) {
        return future(Pieces.frame(prefix), maxBytes);
    }

    /**
     * Waits until {@code byteCount} bytes are buffered, and consumes none. The result is false if the stream ends first.
     *
     * @param byteCount from 0 to 256 MiB
     */
    public Operation<Boolean> submitRequest(int byteCount, Completion<Boolean> completion) {
        return ahead.submit(Pieces.REQUEST, byteCount, completion);
    }

    /** The future form of {@link #submitRequest}. */
    public IoFuture<Boolean> requestAsync(int byteCount) {
        return future(Pieces.REQUEST, byteCount);
    }

    /** Returns the next {@code byteCount} bytes, from 0 to 256 MiB, and leaves them unread. */
    public Operation<byte[]> submitPeek(int byteCount, Completion<byte[]> completion) {
        return ahead.submit(Pieces.PEEK, byteCount, completion);
    }

    /** The future form of {@link #submitPeek}. */
    public IoFuture<byte[]> peekAsync(int byteCount) {
        return future(Pieces.PEEK, byteCount);
    }

    /** Reads {@code byteCount} bytes, from 0 to 256 MiB. */
    public Operation<byte[]> submitReadBytes(int byteCount, Completion<byte[]> completion) {
        return ahead.submit(Pieces.BYTES, byteCount, completion);
    }

    /** The future form of {@link #submitReadBytes}. */
    public IoFuture<byte[]> readBytesAsync(int byteCount) {
        return future(Pieces.BYTES, byteCount);
    }

    /** Reads {@code byteCount} bytes, from 0 to 256 MiB, as UTF-8. */
    public Operation<String> submitReadString(int byteCount, Completion<String> completion) {
        return ahead.submit(Pieces.STRING, byteCount, completion);
    }

    /** The future form of {@link #submitReadString}. */
    public IoFuture<String> readStringAsync(int byteCount) {
        return future(Pieces.STRING, byteCount);
    }

    /** Reads one byte. */
    public Operation<Byte> submitReadByte(Completion<Byte> completion) {
        return ahead.submit(Pieces.BYTE, Byte.BYTES, completion);
    }

    /** The future form of {@link #submitReadByte}. */
    public IoFuture<Byte> readByteAsync() {
        return future(Pieces.BYTE, Byte.BYTES);
    }

    /** Reads a big-endian number of two bytes. */
    public Operation<Short> submitReadShort(Completion<Short> completion) {
        return ahead.submit(Pieces.SHORT, Short.BYTES, completion);
    }

    /** The future form of {@link #submitReadShort}. */
    public IoFuture<Short> readShortAsync() {
        return future(Pieces.SHORT, Short.BYTES);
    }

    /** Reads a little-endian number of two bytes. */
    public Operation<Short> submitReadShortLe(Completion<Short> completion) {
        return ahead.submit(Pieces.SHORT_LE, Short.BYTES, completion);
    }

    /** The future form of {@link #submitReadShortLe}. */
    public IoFuture<Short> readShortLeAsync() {
        return future(Pieces.SHORT_LE, Short.BYTES);
    }

    /** Reads a big-endian number of four bytes. */
    public Operation<Integer> submitReadInt(Completion<Integer> completion) {
        return ahead.submit(Pieces.INT, Integer.BYTES, completion);
    }

    /** The future form of {@link #submitReadInt}. */
    public IoFuture<Integer> readIntAsync() {
        return future(Pieces.INT, Integer.BYTES);
    }

    /** Reads a little-endian number of four bytes. */
    public Operation<Integer> submitReadIntLe(Completion<Integer> completion) {
        return ahead.submit(Pieces.INT_LE, Integer.BYTES, completion);
    }

    /** The future form of {@link #submitReadIntLe}. */
    public IoFuture<Integer> readIntLeAsync() {
        return future(Pieces.INT_LE, Integer.BYTES);
    }

    /** Reads a big-endian number of eight bytes. */
    public Operation<Long> submitReadLong(Completion<Long> completion) {
        return ahead.submit(Pieces.LONG, Long.BYTES, completion);
    }

    /** The future form of {@link #submitReadLong}. */
    public IoFuture<Long> readLongAsync() {
        return future(Pieces.LONG, Long.BYTES);
    }

    /** Reads a little-endian number of eight bytes. */
    public Operation<Long> submitReadLongLe(Completion<Long> completion) {
        return ahead.submit(Pieces.LONG_LE, Long.BYTES, completion);
    }

    /** The future form of {@link #submitReadLongLe}. */
    public IoFuture<Long> readLongLeAsync() {
        return future(Pieces.LONG_LE, Long.BYTES);
    }

    private <T extends @Nullable Object> IoFuture<T> future(Piece<T> piece, int limit) {
        IoFuture<T> future = IoFuture.<T>blank();
        T result = ahead.poll(piece, limit, LoopContext.current());
        return result != null ? future.finishedWith(result) : submitted(piece, limit);
    }

    private <T extends @Nullable Object> IoFuture<T> submitted(Piece<T> piece, int limit) {
        return IoFuture.<T>start(done -> ahead.submit(piece, limit, done));
    }
}
