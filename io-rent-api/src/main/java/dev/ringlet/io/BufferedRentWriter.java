package dev.ringlet.io;

import dev.ringlet.io.internal.Settings;
import dev.ringlet.io.op.ByteQueue;
import dev.ringlet.io.op.WriteBehind;
import java.nio.channels.WritePendingException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Gathers small writes, and passes them to another writer when they no longer fit or on {@link #submitFlush}. Any
 * thread may use it, one write or flush at a time: a second throws {@link WritePendingException}.
 *
 * <p>A byte consumed from the caller's buffer is either sent or held here. A cancelled or failed call keeps what is
 * unsent for the next flush.
 *
 * <p>It holds pooled memory only during a call, so it needs no closing. Flush it, then close the sink.
 */
public final class BufferedRentWriter implements RentWriter {
    final @Nullable RentStream stream;

    // WriteBehind.of finds it by its name.
    private final WriteBehind held;

    /** Holds up to 8 KiB. */
    public BufferedRentWriter(RentWriter sink) {
        this(sink, BufferedRentReader.DEFAULT_BUFFER_BYTES);
    }

    /**
     * Holds up to {@code bufferBytes}. A larger write goes straight to the sink, after what is held.
     *
     * @param bufferBytes from 1 to 256 MiB
     */
    public BufferedRentWriter(RentWriter sink, int bufferBytes) {
        stream = Layers.streamOf(Objects.requireNonNull(sink, "sink"));
        held = new WriteBehind(sink, stream, Settings.checkRange("bufferBytes", bufferBytes, 1, ByteQueue.MAX_BYTES));
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return held.write(buffer, completion);
    }

    @Override
    public IoFuture<BufResult<IoBuffer>> writeAsync(IoBuffer buffer) {
        IoFuture<BufResult<IoBuffer>> future = IoFuture.blank();
        BufResult<IoBuffer> result = held.offer(buffer);
        return result != null ? future.finishedWith(result) : RentWriter.super.writeAsync(buffer);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return held.writesAtOnce(buffer, completion)
                ? Operation.finished()
                : RentWriter.super.submitWriteAll(buffer, completion);
    }

    @Override
    public IoFuture<BufResult<IoBuffer>> writeAllAsync(IoBuffer buffer) {
        IoFuture<BufResult<IoBuffer>> future = IoFuture.blank();
        BufResult<IoBuffer> result = held.offer(buffer);
        return result != null ? future.finishedWith(result) : RentWriter.super.writeAllAsync(buffer);
    }

    /** Writes everything that is held to the sink, and flushes that. It fails with the I/O error itself. */
    @Override
    public Operation<@Nullable Void> submitFlush(Completion<@Nullable Void> completion) {
        return held.flush(completion);
    }

    /** The future form of {@link #submitFlush}. */
    @Override
    public IoFuture<@Nullable Void> flushAsync() {
        return IoFuture.<@Nullable Void>start(this::submitFlush);
    }

    @Override
    public boolean sharesDestination() {
        return held.sink.sharesDestination();
    }
}
