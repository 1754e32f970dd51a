package dev.ringlet.loop.op;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Handles;
import dev.ringlet.loop.Unwrap;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One direction of a stream, or one cursor in a file, where its reads or writes are submitted. Any
 * thread may submit.
 */
public final class Lane extends OneAtATime {
    /** From a {@code SequentialReader} to its lane. */
    public static final Unwrap<Lane> ACCESSOR = new Unwrap<>();

    private static final VarHandle POSITION = Handles.field(MethodHandles.lookup(), "position", long.class);

    final Object owner;

    /** Where the operations of a file wait for those of its other lanes. */
    final @Nullable Gate gate;
    /** Where in a file the next operation starts, or {@link ByteHandle#NO_POSITION}. */
    volatile long position;
    /** The size from which writes skip the copy, or 0 for never. */
    volatile int zeroCopyBytes;
    /** The last read or write, which the next may reuse. */
    @Nullable
    BufferOperation last;

    /** {@code owner} is the public object, which stays reachable while an operation is pending. */
    public Lane(Resource resource, Object owner, boolean reading, long position) {
        this(resource, owner, reading, position, null);
    }

    public Lane(Resource resource, Object owner, boolean reading, long position, @Nullable Gate gate) {
        super(resource, reading);
        this.gate = gate;
        this.owner = owner;
        POSITION.setRelease(this, position);
    }

    /** Returns the lane behind a {@code SequentialReader}. Any thread. */
    public static Lane unwrap(Object facade) {
        return ACCESSOR.of(facade);
    }

    public long position() {
        return position;
    }

    public void setZeroCopyBytes(int byteCount) {
        zeroCopyBytes = byteCount;
    }

    /** Drops the operation that is kept for reuse, with the buffer and the completion that it refers to. */
    public void forgetLast() {
        last = null;
    }

    /** Reads or writes once. */
    public Operation<BufResult<IoBuffer>> submit(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return BufferOperation.submit(this, reading ? "read" : "write", buffer, Integer.MAX_VALUE, false, completion);
    }

    public Operation<BufResult<IoBuffer>> submitReadExact(
            IoBuffer buffer, int byteCount, Completion<BufResult<IoBuffer>> completion) {
        return BufferOperation.submit(this, "readExact", buffer, byteCount, true, completion);
    }

    public Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return BufferOperation.submit(this, "writeAll", buffer, Integer.MAX_VALUE, true, completion);
    }

    public Operation<BufResult<List<IoBuffer>>> submitVector(
            List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        return VectorOperation.submit(this, buffers, completion);
    }

    /** Takes a buffer of the runtime's once there is data, or null at the end of the stream. */
    public Operation<@Nullable IoBuffer> submitReceive(Completion<@Nullable IoBuffer> completion) {
        Take<IoBuffer> take = new Take<>(resource, owner, "receive", () -> ReceiveFeed.of(resource), completion) {
            @Override
            protected void ended(@Nullable Throwable failure) {
                release();
            }
        };
        claim();
        return take.submit();
    }

    /** Completes with true once there are bytes to read, and with false at the end of the stream. */
    public Operation<Boolean> submitAwaitReadable(Completion<Boolean> completion) {
        AwaitReadable wait = new AwaitReadable(this, completion);
        claim();
        return wait.submit();
    }

    public Operation<@Nullable Void> submitShutdown(Completion<@Nullable Void> completion) {
        isShutdownAsked = true;
        new Shutdown(this, completion).submit();
        return Operation.<@Nullable Void>finished();
    }

    /** Writes what {@code source} reads. */
    public Operation<Long> submitTransfer(Lane source, long maxBytes, Completion<Long> completion) {
        return Transfer.submit(source, this, maxBytes, completion);
    }

    void advance(int byteCount) {
        long from = position;
        if (from != ByteHandle.NO_POSITION) {
            POSITION.setRelease(this, from + byteCount);
        }
    }
}
