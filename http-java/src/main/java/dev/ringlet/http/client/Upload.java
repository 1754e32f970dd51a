package dev.ringlet.http.client;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.Buffers;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.Output;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Moves a request's body to a stream, as fast as that has room. */
final class Upload {
    private static final int READ_BYTES = 64 * 1024;
    private static final int MAX_KEPT_BYTES = 64 * 1024;

    private final Call call;
    private final Request request;
    private final Completion<BufResult<IoBuffer>> onRead = Completion.onThisLoop(this::read);
    private final long length;

    private @Nullable IoBuffer buffer;
    private @Nullable Operation<?> reading;
    // The start of a streamed body. Serializers stream even the smallest, and it may have to be sent again.
    private byte[] kept = {};
    private int keptBytes;
    private long sent;
    private boolean isReading;
    private boolean isSourceEnded;
    private boolean isClosed;

    Upload(Call call, Request request) {
        this.call = call;
        this.request = request;
        length = request.length();
    }

    long sent() {
        return sent;
    }

    boolean isWaitingForSource() {
        return isReading;
    }

    /** Goes back to the start, also after the body's end, and tells whether that was possible. */
    boolean rewind() {
        if (request.source() != null && sent > keptBytes) {
            return false;
        }
        sent = 0;
        isClosed = false;
        return true;
    }

    /**
     * Writes what it can, and tells whether the message has ended. A fault of the source fails the call.
     *
     * @throws IOException if the stream takes no more
     */
    boolean writeTo(MessageStream stream) throws IOException {
        while (!isClosed) {
            int room = stream.writable();
            if (sent < keptBytes) {
                if (room == 0) {
                    return false;
                } else if (write(stream, room)) {
                    return true;
                }
                continue;
            }
            if (isReading) {
                return false;
            }
            if (sent == length || isSourceEnded) {
                stream.end(request.trailers() instanceof Supplier<Headers> trailers ? trailers.get() : null);
                return true;
            }
            if (request.source() instanceof RentReader source && (buffer == null || buffer.readableBytes() == 0)) {
                startRead(source);
            } else if (room == 0) {
                return false;
            } else if (write(stream, room)) {
                return true;
            }
        }
        return false;
    }

    void close() {
        if (!isClosed) {
            isClosed = true;
            if (isReading && reading != null) {
                reading.cancel();
            }
            dropBuffer();
        }
    }

    private boolean write(MessageStream stream, int room) {
        IoBuffer piece = sent < keptBytes ? null : buffer;
        byte[] whole = Objects.requireNonNullElse(request.bytes(), kept);
        long wholeBytes = request.source() == null ? length : keptBytes;
        int byteCount = (int) Math.min(room, piece == null ? wholeBytes - sent : piece.readableBytes());
        boolean isLast = sent + byteCount == length && request.trailers() == null;
        if (piece == null) {
            stream.write(Output.Source.of(ByteBuffer.wrap(whole, (int) sent, byteCount)), byteCount, isLast);
        } else {
            keep(piece, byteCount);
            stream.write(Output.Source.of(piece), byteCount, isLast);
        }
        sent += byteCount;
        return isLast;
    }

    private void keep(IoBuffer piece, int byteCount) {
        if (sent == keptBytes && sent + byteCount <= MAX_KEPT_BYTES) {
            if (keptBytes + byteCount > kept.length) {
                kept = Arrays.copyOf(kept, Math.clamp(2L * keptBytes, keptBytes + byteCount, MAX_KEPT_BYTES));
            }
            piece.getBytes(0, kept, keptBytes, byteCount);
            keptBytes += byteCount;
        }
    }

    private void startRead(RentReader source) {
        dropBuffer();
        int wanted = length == MessageStream.UNKNOWN_LENGTH ? READ_BYTES : (int) Math.min(length - sent, READ_BYTES);
        buffer = Buffers.tryAllocate(1, wanted, Buffers.FREE_TO_READ_SOURCE);
        isReading = true;
        reading = buffer != null
                ? source.submitRead(buffer, onRead)
                : BufferPool.submitAwaitRoom(Buffers.FREE_TO_READ_SOURCE, (_, _) -> {
                    isReading = false;
                    call.advance();
                });
    }

    private void dropBuffer() {
        if (buffer != null) {
            buffer.close();
            buffer = null;
        }
    }

    private void read(@Nullable BufResult<IoBuffer> result, @Nullable Throwable failure) {
        isReading = false;
        if (isClosed) {
            return;
        }
        if (result == null) {
            call.fail(Objects.requireNonNull(failure));
        } else if (result.error() instanceof IOException error) {
            call.fail(error);
        } else if (result.isEof() && length != MessageStream.UNKNOWN_LENGTH) {
            call.fail(new EOFException("The request's body ended after " + sent + " of its " + length + " bytes"));
        } else {
            isSourceEnded = result.isEof();
            call.advance();
        }
    }
}
