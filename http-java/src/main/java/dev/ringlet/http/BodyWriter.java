package dev.ringlet.http;

import dev.ringlet.http.internal.OutgoingBody;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.io.RentWriter;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The body of an outgoing message. Any thread may use it, one write at a time. A write completes once its bytes are
 * queued, and waits while the peer is slow. There is no flush: what is written in one turn of the loop leaves together
 * at its end.
 *
 * <p>Only {@link #end} completes the message. Writing more or fewer bytes than its stated length aborts it.
 */
public final class BodyWriter implements RentWriter {
    final OutgoingBody inside;

    BodyWriter(OutgoingBody inside) {
        this.inside = inside;
    }

    /**
     * Returns false if what is written is dropped: for a response to HEAD, or with status 204, 205 or 304. So that an endless
     * body ends, such writes fail once the client has left, after the server's idle timeout, or past 16 MiB if no length is
     * stated.
     */
    public boolean hasBody() {
        return inside.hasBody();
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return inside.submitWrite(buffer, false, completion);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return inside.submitWrite(buffer, true, completion);
    }

    /**
     * Writes part of an array, which must not change until the completion. A cancel aborts the message if only some of
     * the bytes had been written, since the caller cannot tell how many.
     */
    public Operation<@Nullable Void> submitWriteAll(
            byte[] source, int offset, int byteCount, Completion<@Nullable Void> completion) {

        return inside.submitWriteAll(ByteBuffer.wrap(source, offset, byteCount), completion);
    }

    /** The future form of {@link #submitWriteAll(byte[], int, int, Completion)}, for a whole array. */
    public IoFuture<@Nullable Void> writeAllAsync(byte[] source) {
        return IoFuture.<@Nullable Void>start(done -> submitWriteAll(source, 0, source.length, done));
    }

    /** Returns the body as a blocking stream, which a loop must not write. Closing it does not end the body. */
    public OutputStream outputStream() {
        return RentAdapters.outputStream(this);
    }

    /** Writes as much as there is room for, which may be nothing, and returns the count. Only the loop may call it. */
    public int tryWrite(byte[] source, int offset, int byteCount) throws IOException {

        return inside.tryWrite(ByteBuffer.wrap(source, offset, byteCount));
    }

    /**
     * Ends the message after the pending write, if any. It cannot be cancelled, and a second end does nothing.
     *
     * @param trailers fields to send after the body, or null; HTTP/1 drops them unless the body is sent in chunks
     */
    public Operation<@Nullable Void> submitEnd(@Nullable Headers trailers, Completion<@Nullable Void> completion) {
        inside.submitEnd(trailers, Objects.requireNonNull(completion, "completion"));
        return Operation.<@Nullable Void>finished();
    }

    /** The future form of {@link #submitEnd}. */
    public IoFuture<@Nullable Void> endAsync(@Nullable Headers trailers) {
        return IoFuture.<@Nullable Void>start(done -> submitEnd(trailers, done));
    }

    /** Starts {@link #submitEnd} and ignores its outcome. It never blocks. */
    public void end(@Nullable Headers trailers) {
        submitEnd(trailers, (_, _) -> {});
    }

    /** Ends the message without trailers. It never blocks. */
    public void end() {
        end(null);
    }
}
