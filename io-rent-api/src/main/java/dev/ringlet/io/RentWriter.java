package dev.ringlet.io;

import dev.ringlet.io.op.Repeat;
import dev.ringlet.io.op.Vectors;
import dev.ringlet.io.op.WritevAll;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A sink of bytes that borrows the buffer it drains. Any thread may use it, one write at a time: a second throws {@link
 * java.nio.channels.WritePendingException}.
 *
 * <p>Each write lends its buffers until it completes, and consumes from their read positions. After a cancel or a
 * failure they hold exactly what is unsent. Only {@link #submitWrite} must be implemented.
 */
public interface RentWriter {
    /** Writes at least one byte, or none of an empty buffer. An I/O failure arrives inside the result. */
    Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion);

    /** As {@link #submitWrite}, draining the buffers in order. It may stop before any of them is empty. */
    default Operation<BufResult<List<IoBuffer>>> submitWritev(
            List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        return Vectors.writeFirst(this, buffers, completion);
    }

    /** Writes every readable byte. It fails with the I/O error itself. */
    default Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return Repeat.writeAll(this, buffer, completion);
    }

    /**
     * Writes every readable byte of the buffers, in order and in as few writes as it can. It fails with the I/O error
     * itself.
     *
     * @throws IllegalArgumentException if they hold 2 GiB or more
     */
    default Operation<BufResult<List<IoBuffer>>> submitWritevAll(
            List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        return new WritevAll(this, buffers, completion).begin();
    }

    /**
     * Passes on what this writer holds, and then flushes the writer beneath it. It counts as a write, and fails with the
     * I/O error itself. By default it completes at once, so a writer that wraps another must override it.
     */
    default Operation<@Nullable Void> submitFlush(Completion<@Nullable Void> completion) {
        Completion.<@Nullable Void>deliver(completion, null, null);
        return Operation.<@Nullable Void>finished();
    }

    /** The future form of {@link #submitFlush}. */
    default IoFuture<@Nullable Void> flushAsync() {
        return IoFuture.<@Nullable Void>start(this::submitFlush);
    }

    /** The future form of {@link #submitWrite}. */
    default IoFuture<BufResult<IoBuffer>> writeAsync(IoBuffer buffer) {
        return IoFuture.start(done -> submitWrite(buffer, done));
    }

    /** The future form of {@link #submitWritev}. */
    default IoFuture<BufResult<List<IoBuffer>>> writevAsync(List<IoBuffer> buffers) {
        return IoFuture.start(done -> submitWritev(buffers, done));
    }

    /** The future form of {@link #submitWriteAll}. */
    default IoFuture<BufResult<IoBuffer>> writeAllAsync(IoBuffer buffer) {
        return IoFuture.start(done -> submitWriteAll(buffer, done));
    }

    /** The future form of {@link #submitWritevAll}. */
    default IoFuture<BufResult<List<IoBuffer>>> writevAllAsync(List<IoBuffer> buffers) {
        return IoFuture.start(done -> submitWritevAll(buffers, done));
    }

    /**
     * Tells whether the bytes of others can land between two of its writes, as in a file that is open for appending. A
     * layer above should then pass each of its own writes on in one piece.
     */
    default boolean sharesDestination() {
        return false;
    }
}
