package dev.ringlet.loop.op;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Moves bytes from a file to a socket, and holds both lanes. The driver sends what is cached by itself if it can, and the
 * rest goes through a buffer. However it ends, the file's position is just after the last byte that was written.
 */
final class FileTransfer extends IoOperation<Long> {
    private static final int MAX_SEND_BYTES = 1 << 20;
    private static final int MIN_BUFFER_BYTES = 1024;
    private static final int MAX_BUFFER_BYTES = 64 * 1024;
    private static final int SHARES_OF_HEADROOM = 256;
    // After more than this, other tasks get their turn.
    private static final int BYTES_PER_TASK = 64 * 1024;

    private final Lane source;
    private final Lane sink;
    private final long maxBytes;
    private long total;
    private @Nullable IoBuffer buffer;
    private boolean isBufferLent;
    private @Nullable Operation<?> reading;

    FileTransfer(Lane source, Lane sink, long maxBytes, Completion<Long> completion) {
        super(sink.resource, null, completion);
        this.source = source;
        this.sink = sink;
        this.maxBytes = maxBytes;
    }

    @Override
    public String name() {
        return "transfer";
    }

    @Override
    protected boolean issue() throws IOException {
        if (sink.shut) {
            throw new ClosedChannelException();
        } else if (buffer != null && isBufferLent) {
            ((ByteHandle) resource.handle()).write(this, buffer, ByteHandle.NO_POSITION);
            return true;
        }
        int last = sendWhileCached(BYTES_PER_TASK);
        if (last == 0) {
            return succeed(total);
        } else if (last == FileHandle.NO_ROOM) {
            file().awaitRoom(this, resource.handle());
            return true;
        } else if (last == ByteHandle.WOULD_WAIT) {
            return read();
        }
        resource.executeLater(this::proceed);
        return await();
    }

    @Override
    protected @Nullable Long attempt() throws IOException {
        int shareBytes = Loop.current() == null ? MAX_SEND_BYTES : BYTES_PER_TASK;
        return !sink.isShutdownAsked && sendWhileCached(shareBytes) == 0 ? total : null;
    }

    /** Stops after more than {@code shareBytes}, and returns the outcome of the last send, which is 0 if all is sent. */
    private int sendWhileCached(int shareBytes) throws IOException {
        for (long start = total; total < maxBytes; ) {
            int count = sendCached();
            if (count <= 0) {
                return count;
            }
            wrote(count);
            if (total - start > shareBytes) {
                return count;
            }
        }
        return 0;
    }

    private FileHandle file() {
        return (FileHandle) source.resource.handle();
    }

    private int sendCached() throws IOException {
        if (!source.resource.beginUse()) {
            return ByteHandle.WOULD_WAIT;
        }
        try {
            return file().sendCached(this, resource.handle(), source.position, upTo(MAX_SEND_BYTES));
        } finally {
            source.resource.endUse();
        }
    }

    private int upTo(int byteCount) {
        return (int) Math.min(maxBytes - total, byteCount);
    }

    // A peer that stalls holds the buffer, so it shrinks when memory gets short.
    private static int bufferBytes() {
        return Math.clamp(
                Long.highestOneBit(BufferPool.headroomBytes() / SHARES_OF_HEADROOM),
                MIN_BUFFER_BYTES,
                MAX_BUFFER_BYTES);
    }

    private boolean read() {
        IoBuffer target = buffer != null ? buffer : IoBuffer.allocate(upTo(bufferBytes()));
        buffer = target;
        Lane reader = new Lane(source.resource, source.owner, true, source.position, source.gate);
        // Always in a later task, so that the wait has begun.
        reading = BufferOperation.submit(
                reader,
                name(),
                target,
                upTo(target.capacity()),
                false,
                (result, failure) -> resource.executeLater(() -> afterRead(result, failure)));
        return await();
    }

    private void afterRead(@Nullable BufResult<IoBuffer> result, @Nullable Throwable failure) {
        reading = null;
        if (isEnding()) {
            proceed();
        } else if (result == null) {
            fail(Objects.requireNonNull(failure));
        } else if (result.error() instanceof IOException error) {
            fail(error);
        } else if (result.isEof()) {
            succeed(total);
        } else {
            Buffers.LENT.lend(result.buffer(), name());
            isBufferLent = true;
            proceed();
        }
    }

    @Override
    protected void counted(int count) {
        IoBuffer sent = Objects.requireNonNull(buffer);
        Buffers.LENT.drained(sent, count);
        wrote(count);
        if (Buffers.LENT.readable(sent) == 0) {
            isBufferLent = false;
            Buffers.LENT.release(sent);
        }
        proceed();
    }

    private void wrote(int byteCount) {
        total += byteCount;
        source.advance(byteCount);
        resource.countWritten(byteCount);
    }

    @Override
    protected boolean stopWaiting() {
        if (reading != null && isEnding()) {
            reading.cancel();
        }
        return false;
    }

    @Override
    protected void ended(@Nullable Throwable failure) {
        if (buffer != null) {
            if (isBufferLent) {
                Buffers.LENT.release(buffer);
            }
            buffer.close();
        }
        source.release();
        sink.release();
    }
}
