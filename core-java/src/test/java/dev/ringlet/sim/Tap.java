package dev.ringlet.sim;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.RentWriter;
import dev.ringlet.io.internal.AnyThread;
import java.util.Arrays;

/** Passes calls on to a reader and a writer, and records what they move. */
final class Tap implements RentStream {
    final Transcript in = new Transcript();
    final Transcript out = new Transcript();
    boolean sawEnd;
    /** How many bytes had been written when the latest flush came through. */
    int flushedBytes;

    private final RentReader reader;
    private final RentWriter writer;
    private final AsyncCloseable owned;

    /** Each may be null if no call needs it. */
    Tap(RentReader reader, RentWriter writer, AsyncCloseable owned) {
        this.reader = reader;
        this.writer = writer;
        this.owned = owned;
    }

    Tap(RentStream stream) {
        this(stream, stream, stream);
    }

    private static byte[] peek(IoBuffer buffer, int from) {
        byte[] bytes = new byte[buffer.readableBytes() - from];
        buffer.getBytes(from, bytes, 0, bytes.length);
        return bytes;
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        int before = buffer.readableBytes();
        return reader.submitRead(buffer, AnyThread.like(completion, (result, failure) -> {
            in.add(peek(buffer, before));
            sawEnd |= result != null && result.error() == null && result.isEof();
            completion.complete(result, failure);
        }));
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return writer.submitWrite(buffer, recording(buffer, completion));
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return writer.submitWriteAll(buffer, recording(buffer, completion));
    }

    private Completion<BufResult<IoBuffer>> recording(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        byte[] offered = peek(buffer, 0);
        return AnyThread.like(completion, (result, failure) -> {
            out.add(Arrays.copyOf(offered, offered.length - buffer.readableBytes()));
            completion.complete(result, failure);
        });
    }

    @Override
    public Operation<Void> submitFlush(Completion<Void> completion) {
        flushedBytes = out.size();
        return writer.submitFlush(completion);
    }

    @Override
    public Operation<Void> submitShutdownOutput(Completion<Void> completion) {
        return ((RentStream) writer).submitShutdownOutput(completion);
    }

    @Override
    public Operation<Void> submitClose(Completion<Void> completion) {
        return owned.submitClose(completion);
    }
}
