package dev.ringlet.http.internal;

import dev.ringlet.fs.SequentialReader;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * What a connection has yet to send. Whatever gathers here in one turn of the loop, or during a send, leaves in one
 * send. A write always succeeds, so writers of bodies keep to {@link #room}. While the pool is short, bytes wait on the
 * heap and leave in smaller sends. Once drained it holds no buffer.
 */
public final class Output {
    // A little under 64 KiB, so that a chunk and its framing fit a buffer of that size.
    private static final int HIGH_WATER = 64 * 1024 - 64;

    private static final int LEAST_HIGH_WATER = 4 * 1024;
    private static final int MEDIUM_BYTES = 16 * 1024;
    private static final int LARGE_BYTES = 64 * 1024;

    /** Bytes to send, which it consumes as it copies them. */
    public interface Source {
        void moveTo(Output output, int byteCount);

        static Source of(IoBuffer buffer) {
            return (output, byteCount) -> output.write(buffer, byteCount);
        }

        /** The buffer must wrap an array. */
        static Source of(ByteBuffer buffer) {
            return (output, byteCount) -> {
                output.write(buffer.array(), buffer.arrayOffset() + buffer.position(), byteCount);
                buffer.position(buffer.position() + byteCount);
            };
        }
    }

    private final Transport transport;
    private final Duration stallTimeout;
    private final Deadline stall;
    private final Completion<BufResult<IoBuffer>> onSent = this::sent;

    // The bytes behind those that are queued, for which the pool had no room.
    private final ByteQueue overflow = new ByteQueue();
    private @Nullable IoBuffer queued;
    private @Nullable IoBuffer sending;
    private @Nullable IOException sendFailure;
    private boolean readsOnAfterFailure;
    private int size;
    private int lastSize;
    private boolean isWriting;
    private boolean isEnding;
    private boolean isShutDown;
    private boolean hasStalled;

    Output(Transport transport, Duration stallTimeout) {
        this.transport = transport;
        this.stallTimeout = stallTimeout;
        stall = new Deadline(transport.loop, Deadline.Kind.PEER, this::stalled);
    }

    /** Returns the number of bytes that wait behind the send in flight. */
    public int size() {
        return size;
    }

    /** Returns the number of bytes that may still be queued before writers should wait. */
    public int room() {
        // What the pool cannot take waits on the heap, where many stalled peers must fit too.
        return Math.max(Math.clamp(Buffers.share(LARGE_BYTES, 0), LEAST_HIGH_WATER, HIGH_WATER) - size, 0);
    }

    /** Tells whether the pool can spare a buffer for twice the usual {@link #room}. */
    public boolean mayPassLimit() {
        return Buffers.share(2 * LARGE_BYTES, 0) > LARGE_BYTES;
    }

    /** Tells whether the stream has taken every byte. */
    public boolean isDrained() {
        return !isWriting && sending == null && size == 0;
    }

    /** Tells whether the connection was closed because the peer stopped reading. */
    public boolean hasStalled() {
        return hasStalled;
    }

    /** Queues a copy. After the connection has closed or the output has been shut down, it drops the bytes. */
    public void write(byte[] source, int offset, int byteCount) {
        if (isShutDown) {
            return;
        }
        try {
            if (makeRoom(byteCount) instanceof IoBuffer target) {
                target.writeBytes(source, offset, byteCount);
            } else {
                overflow.append(source, offset, byteCount);
            }
            size += byteCount;
            transport.flushSoon();
        } catch (OutOfMemoryError e) {
            fail(e);
        }
    }

    private void write(IoBuffer source, int byteCount) {
        try {
            if (!isShutDown && makeRoom(byteCount) instanceof IoBuffer target) {
                target.writeBytes(source, byteCount);
                size += byteCount;
                transport.flushSoon();
            } else {
                write(source.readBytes(byteCount), 0, byteCount);
            }
        } catch (OutOfMemoryError e) {
            fail(e);
        }
    }

    /** Sends no more, since part of a message may be missing. It closes in another task: this one may be a handler's. */
    public void fail(Throwable failure) {
        isShutDown = true;
        Loops.post(transport.loop, () -> transport.close(failure));
    }

    /** Makes a failed send end only the output, since a server may have answered before it closed. */
    public void readOnAfterFailure() {
        readsOnAfterFailure = true;
    }

    /** Returns the failure of a send after which reading has gone on, or null. */
    public @Nullable IOException failure() {
        return sendFailure;
    }

    /** Shuts the output down once everything has been sent. */
    public void end() {
        isEnding = true;
        transport.wake();
    }

    /** Sends part of a file. The stream must be a plain socket, and this output drained. */
    public void transfer(SequentialReader source, long maxBytes, Completion<Long> completion) {
        beginWrite();
        Guard<Long> guard = new Guard<>((count, failure) -> {
            endWrite();
            transport.wake();
            completion.complete(count, failure);
        });
        guard.run(() -> transport.socket.submitTransferFrom(source, maxBytes, guard));
    }

    void flush() {
        if (isWriting || isShutDown) {
            return;
        }
        if (sending == null && size > 0) {
            sending = queued != null ? queued : takeOverflow();
            queued = null;
            lastSize = size - overflow.size();
            size = overflow.size();
        }
        if (sending instanceof IoBuffer bytes) {
            beginWrite();
            transport.stream.submitWrite(bytes, onSent);
        } else if (size > 0) {
            transport.runWhenPoolHas(Buffers.FREE_TO_SEND);
        } else if (isEnding) {
            isShutDown = true;
            transport.stream.shutdownOutput();
        }
    }

    void connectionClosed() {
        isShutDown = true;
        Deadline.close(stall);
        overflow.clear();
        dropSending();
        if (queued != null) {
            queued.close();
            queued = null;
        }
        size = 0;
    }

    /** Returns the buffer that takes the bytes, or null if they must go to the overflow. */
    private @Nullable IoBuffer makeRoom(int byteCount) {
        int needed = size + byteCount;
        if (overflow.size() > 0) {
            return null;
        }
        if (queued != null && queued.capacity() >= needed) {
            return queued;
        }
        // A connection tends to send as much as it did last time, and then nothing is copied twice.
        int wanted = capacityFor(Math.max(needed, Math.min(lastSize, HIGH_WATER)));
        IoBuffer larger = Buffers.tryAllocate(needed, wanted, Buffers.FREE_TO_SEND);
        if (larger != null) {
            if (queued instanceof IoBuffer smaller) {
                larger.writeBytes(smaller, size);
                smaller.close();
            }
            queued = larger;
        }
        return larger;
    }

    /** Grows in few steps, since each copies what is queued. */
    private static int capacityFor(int byteCount) {
        if (byteCount <= MEDIUM_BYTES) {
            return byteCount <= Buffers.SMALLEST ? Buffers.SMALLEST : MEDIUM_BYTES;
        }
        return Math.max(Integer.highestOneBit(byteCount - 1) << 1, LARGE_BYTES);
    }

    private @Nullable IoBuffer takeOverflow() {
        IoBuffer piece = Buffers.tryAllocate(1, size, Buffers.FREE_TO_SEND);
        if (piece != null) {
            overflow.read(piece::writeBytes, piece.capacity());
        }
        if (overflow.size() == 0) {
            overflow.clear();
        }
        return piece;
    }

    private void sent(@Nullable BufResult<IoBuffer> result, @Nullable Throwable failure) {
        endWrite();
        Throwable error = result == null ? failure : result.error();
        if (error instanceof IOException cause && readsOnAfterFailure && !(cause instanceof ClosedChannelException)) {
            sendFailure = cause;
            connectionClosed();
        } else if (error != null) {
            transport.close(error);
            return;
        }
        if (sending != null && sending.readableBytes() == 0) {
            dropSending();
        }
        transport.run();
    }

    private void beginWrite() {
        isWriting = true;
        stall.set(stallTimeout);
    }

    private void endWrite() {
        isWriting = false;
        stall.clear();
    }

    private void stalled() {
        hasStalled = true;
        transport.close(new SocketTimeoutException("The peer has read nothing for " + stallTimeout.toMillis() + " ms"));
    }

    private void dropSending() {
        if (sending != null) {
            sending.close();
            sending = null;
        }
    }
}
