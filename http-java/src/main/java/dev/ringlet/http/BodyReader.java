package dev.ringlet.http;

import dev.ringlet.http.internal.IncomingBody;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.io.RentReader;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The body of an incoming message. Any thread may use it, one read at a time. The peer can send only a little further
 * than it has been read. A body that is cut short or malformed fails the read; it never just ends.
 */
public final class BodyReader implements RentReader {
    final IncomingBody inside;

    BodyReader(IncomingBody inside) {
        this.inside = inside;
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return inside.submitRead(buffer, completion);
    }

    /** Takes the bytes that have arrived, at least one, as a new array. The result is null at the end of the body. */
    public Operation<byte @Nullable []> submitReceive(Completion<byte @Nullable []> completion) {
        return inside.submitReceive(completion);
    }

    /** The future form of {@link #submitReceive}. */
    public IoFuture<byte @Nullable []> receiveAsync() {
        return IoFuture.<byte @Nullable []>start(this::submitReceive);
    }

    /**
     * Reads the rest of the body. If that is over {@code maxBytes}, it fails with an {@link HttpException} of status 413 for
     * a request, and 502 for a response. After that failure or a cancel, the next read gets the bytes that it had taken. If
     * the heap has no room for the body, the status is 503, and the body is given up.
     */
    public Operation<byte[]> submitReadAll(int maxBytes, Completion<byte[]> completion) {
        if (maxBytes < 0) {
            throw new IllegalArgumentException("maxBytes must not be negative, but is " + maxBytes);
        }
        return inside.submitReadAll(maxBytes, completion);
    }

    /** The future form of {@link #submitReadAll}. */
    public IoFuture<byte[]> readAllAsync(int maxBytes) {
        return IoFuture.start(done -> submitReadAll(maxBytes, done));
    }

    /** The blocking form of {@link #submitReadAll}, which a loop must not call. */
    public byte[] readAll(int maxBytes) throws IOException {
        return Blocking.<byte[]>await(done -> submitReadAll(maxBytes, done));
    }

    /** Returns the body as a blocking stream, which a loop must not read. */
    public InputStream inputStream() {
        return RentAdapters.inputStream(this);
    }

    /**
     * Reads what has arrived, without waiting. Only the connection's loop may call it.
     *
     * @return the count, which is 0 if nothing is there yet, or -1 at the end of the body
     */
    public int tryRead(byte[] target, int offset, int maxBytes) throws IOException {
        return inside.tryRead(ByteBuffer.wrap(target, offset, maxBytes));
    }

    /** Returns the trailers, which are empty until a read has met the end of the body. */
    public Headers trailers() {
        return inside.trailers();
    }
}
