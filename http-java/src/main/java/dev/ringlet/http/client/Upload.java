package dev.ringlet.http.client;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.Buffers;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.Output;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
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

/** Moves a request's body to a stream, as fast as that has room. What waits for the stream holds no pooled memory. */
final class Upload {
    private static final int LEAST_READ_BYTES = 2 * 1024;
    private static final int MAX_READ_BYTES = 64 * 1024;

    // Serializers stream even the smallest body, and it may have to be sent again.
    private static final int MAX_KEPT_BYTES = 64 * 1024;

    private final Call call;
    private final Request request;
    private final long length;

    // The whole body, or what has been read of it. It starts at the body's start until that is no longer kept.
    private ByteBuffer bytes;
    private @Nullable Operation<?> reading;
    long sent;
    // It follows the source's pace, since a read holds its buffer while the source is silent.
    private int readBytes = LEAST_READ_BYTES;
    private boolean isReading;
    private boolean isSourceEnded;
    private boolean isClosed;

    Upload(Call call, Request request) {
        this.call = call;
        this.request = request;
        length = request.length();
        bytes = ByteBuffer.wrap(Objects.requireNonNullElse(request.bytes(), new byte[0]));
    }

    boolean isWaitingForSource() {
        return isReading;
    }

    /** Goes back to the start, also after the body's end, and tells whether that was possible. */
    boolean rewind() {
        if (request.source() != null && sent > MAX_KEPT_BYTES) {
            return false;
        }
        bytes.rewind();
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
            int byteCount = Math.min(stream.writable(), bytes.remaining());
            if (byteCount > 0) {
                sent += byteCount;
                boolean isLast = sent == length && request.trailers() == null;
                stream.write(Output.Source.of(bytes), byteCount, isLast);
                if (isLast) {
                    return true;
                }
            } else if (bytes.hasRemaining() || isReading) {
                return false;
            } else if (sent != length && !isSourceEnded && request.source() instanceof RentReader source) {
                startRead(source);
            } else {
                stream.end(request.trailers() instanceof Supplier<Headers> trailers ? trailers.get() : null);
                return true;
            }
        }
        return false;
    }

    void close() {
        isClosed = true;
        if (isReading && reading != null) {
            reading.cancel();
        }
    }

    private void startRead(RentReader source) {
        int wanted = length == MessageStream.UNKNOWN_LENGTH ? readBytes : (int) Math.min(length - sent, readBytes);
        IoBuffer piece = Buffers.tryAllocate(1, wanted, Buffers.FREE_TO_READ_SOURCE);
        Guard<Boolean> guard = new Guard<>((_, failure) -> readEnded(piece, failure));
        isReading = true;
        guard.run(() -> {
            reading = piece == null
                    ? BufferPool.submitAwaitRoom(Buffers.FREE_TO_READ_SOURCE, (_, _) -> guard.complete(true, null))
                    : source.submitRead(piece, Completion.onThisLoop(guard.then(result -> {
                        take(result);
                        guard.complete(true, null);
                    })));
        });
    }

    private void take(BufResult<IoBuffer> result) throws IOException {
        if (result.error() instanceof IOException error) {
            throw error;
        }
        isSourceEnded = result.isEof();
        if (isSourceEnded && length != MessageStream.UNKNOWN_LENGTH) {
            throw new EOFException("The request's body ended after " + sent + " of its " + length + " bytes");
        }
        int start = sent > MAX_KEPT_BYTES ? 0 : bytes.position();
        int kept = sent > MAX_KEPT_BYTES ? 0 : bytes.limit();
        int end = kept + result.buffer().readableBytes();
        readBytes = Math.clamp(4L * (end - kept), LEAST_READ_BYTES, MAX_READ_BYTES);
        byte[] array = bytes.array();
        array = end <= array.length ? array : Arrays.copyOf(array, Math.max(end, 2 * kept));
        result.buffer().readBytes(array, kept, end - kept);
        bytes = ByteBuffer.wrap(array, start, end - start);
    }

    private void readEnded(@Nullable IoBuffer piece, @Nullable Throwable failure) {
        isReading = false;
        if (piece != null) {
            piece.close();
        }
        if (!isClosed && failure != null) {
            call.fail(failure);
        } else if (!isClosed) {
            call.advance();
        }
    }
}
