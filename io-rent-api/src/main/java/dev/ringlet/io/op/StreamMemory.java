package dev.ringlet.io.op;

import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.internal.AnyThread;
import java.nio.channels.AsynchronousCloseException;
import org.jspecify.annotations.Nullable;

/** One wait for a buffer on behalf of a stream, which fails when that stream closes. Thread-safe. */
public final class StreamMemory {
    private static final int MIN_READ_BYTES = 256;
    private static final int SHARES_OF_HEADROOM = 4096;

    private volatile Operation<?> closeWait = Operation.finished();
    private volatile boolean isOver;
    private volatile boolean isClosed;

    private StreamMemory() {}

    /**
     * How large a buffer a read may hold while it waits for its peer. Once half of the pool is in use, that shrinks with
     * what is left, so that idle connections leave memory for the others.
     */
    public static int roomForRead(int wantedBytes) {
        if (wantedBytes <= MIN_READ_BYTES) {
            return wantedBytes;
        }
        long headroom = BufferPool.headroomBytes();
        return headroom >= BufferPool.limitBytes() / 2
                ? wantedBytes
                : Math.clamp(Long.highestOneBit(headroom / SHARES_OF_HEADROOM), MIN_READ_BYTES, wantedBytes);
    }

    /** As {@link BufferPool#submitAllocate}. The stream is null if the buffer is for another kind of reader or writer. */
    public static Operation<IoBuffer> submitAllocate(
            @Nullable RentStream stream, int capacity, Completion<IoBuffer> completion) {
        return stream == null
                ? BufferPool.submitAllocate(capacity, completion)
                : new StreamMemory().start(stream, capacity, completion);
    }

    private Operation<IoBuffer> start(RentStream stream, int capacity, Completion<IoBuffer> completion) {
        Operation<IoBuffer> allocation =
                BufferPool.submitAllocate(capacity, AnyThread.<IoBuffer>like(completion, (buffer, failure) -> {
                    isOver = true;
                    closeWait.cancel();
                    completion.complete(
                            buffer, failure != null && isClosed ? new AsynchronousCloseException() : failure);
                }));
        if (!isOver) {
            closeWait = stream.submitAwaitClose(AnyThread.<@Nullable Void>of((_, cancelled) -> {
                if (cancelled == null) {
                    isClosed = true;
                    allocation.cancel();
                }
            }));
            // The buffer may have come meanwhile.
            if (isOver) {
                closeWait.cancel();
            }
        }
        return allocation;
    }
}
