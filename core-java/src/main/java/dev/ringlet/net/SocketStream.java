package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.fs.SequentialReader;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.Lane;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A connected stream socket. Any thread may use it, with one read and one write in flight at a time. {@link #close()}
 * does not wait; bytes that were written before it are still sent.
 *
 * @param <A> the kind of address
 */
public abstract sealed class SocketStream<A extends SocketAddress> extends RingSocket<A> implements RentStream
        permits TcpStream, UnixStream {
    final Lane output;
    /** Belongs to {@link StopWait}. It is null until a wait begins or the server stops. */
    volatile StopWait.@Nullable Waits stopWaits;

    private final Lane input;
    private final A remoteAddress;

    @SuppressWarnings({"unchecked", "this-escape"})
    SocketStream(Resource resource, SocketKind kind, @Nullable A knownLocalAddress) throws IOException {
        super(resource, kind, knownLocalAddress);
        remoteAddress = (A) ((StreamHandle) handle()).remoteAddress();
        input = new Lane(resource, this, true, ByteHandle.NO_POSITION);
        output = new Lane(resource, this, false, ByteHandle.NO_POSITION);
        // The accepting side of a Unix socket has a nameless peer.
        boolean nameless = remoteAddress instanceof UnixDomainSocketAddress
                && remoteAddress.toString().isEmpty();
        resource.closeWhenDropped(this, nameless ? localAddress() : remoteAddress);
    }

    /** Returns the peer's address. It outlives a close. */
    public final A remoteAddress() {
        return remoteAddress;
    }

    @Override
    public final Operation<BufResult<IoBuffer>> submitRead(
            IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return input.submit(buffer, completion);
    }

    @Override
    public final Operation<BufResult<List<IoBuffer>>> submitReadv(
            List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        return input.submitVector(buffers, completion);
    }

    @Override
    public final Operation<BufResult<IoBuffer>> submitReadExact(
            IoBuffer buffer, int byteCount, Completion<BufResult<IoBuffer>> completion) {
        return input.submitReadExact(buffer, byteCount, completion);
    }

    @Override
    public final Operation<BufResult<IoBuffer>> submitWrite(
            IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return output.submit(buffer, completion);
    }

    @Override
    public final Operation<BufResult<List<IoBuffer>>> submitWritev(
            List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        return output.submitVector(buffers, completion);
    }

    @Override
    public final Operation<BufResult<IoBuffer>> submitWriteAll(
            IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return output.submitWriteAll(buffer, completion);
    }

    @Override
    public final Operation<@Nullable Void> submitShutdownOutput(Completion<@Nullable Void> completion) {
        return output.submitShutdown(completion);
    }

    /**
     * Reads into a buffer that the runtime picks when data arrives, so an idle connection holds none. The caller owns
     * that buffer and must close it. The result is null at the end of the stream.
     *
     * <p>It counts as the stream's one read, and may be mixed with the others. After a cancel, whatever arrived waits
     * for the next read. While all of the loop's {@linkplain dev.ringlet.RingRuntime.Builder#receiveBuffers receive
     * buffers} are out, it waits until one is closed, unless this stream has closed the last one that it got.
     */
    public final Operation<@Nullable IoBuffer> submitReceive(Completion<@Nullable IoBuffer> completion) {
        // The stream may now be idle for long, and should not hold on to its last write.
        output.forgetLast();
        return input.submitReceive(completion);
    }

    /** The future form of {@link #submitReceive}. */
    public final IoFuture<@Nullable IoBuffer> receiveAsync() {
        return IoFuture.<@Nullable IoBuffer>start(this::submitReceive);
    }

    /**
     * Waits until a read would not, and consumes nothing. The result is true if bytes have arrived, and false at the end
     * of the stream. A reset fails it, and the next read too. It holds no buffer while it waits, so a pool can use it to
     * learn that an idle connection has died.
     *
     * <p>It counts as the stream's one read. A cancel on the stream's loop ends it at once, so that a read may follow in
     * the next line.
     */
    public final Operation<Boolean> submitAwaitReadable(Completion<Boolean> completion) {
        input.forgetLast();
        output.forgetLast();
        return input.submitAwaitReadable(completion);
    }

    /** The future form of {@link #submitAwaitReadable}. */
    public final IoFuture<Boolean> awaitReadableAsync() {
        return IoFuture.start(this::submitAwaitReadable);
    }

    /**
     * Tells whether the {@link TcpServer} or {@link UnixServer} that handles this stream has begun to stop, by its own
     * shutdown or its runtime's. It is false for a stream that no server handles.
     */
    public final boolean isServerStopping() {
        return StopWait.isStopping(this);
    }

    /**
     * Waits until {@link #isServerStopping()}. A handler races it against the wait for the next request, so that an idle
     * client does not cost a shutdown its whole grace. It counts as neither a read nor a write, any number may be
     * pending, and a cancel leaves nothing behind. Closing the stream fails it, which is also how it ends on a stream
     * that no server handles.
     */
    public final Operation<@Nullable Void> submitAwaitServerStop(Completion<@Nullable Void> completion) {
        return new StopWait(this, completion).submit();
    }

    /** The future form of {@link #submitAwaitServerStop}. */
    public final IoFuture<@Nullable Void> awaitServerStopAsync() {
        return IoFuture.<@Nullable Void>start(this::submitAwaitServerStop);
    }

    @Override
    public final Operation<@Nullable Void> submitAwaitClose(Completion<@Nullable Void> completion) {
        return new AwaitClose(this, Objects.requireNonNull(completion, "completion")).submit();
    }

    /**
     * Writes what another stream reads, until {@code maxBytes} or its end, and completes with the count. With io_uring
     * the bytes stay in the kernel. It counts as this stream's write and the source's read. After a cancel or a failure,
     * the source's next read starts with the first byte that was not written.
     */
    public final Operation<Long> submitTransferFrom(
            SocketStream<?> source, long maxBytes, Completion<Long> completion) {
        return output.submitTransfer(source.input, maxBytes, completion);
    }

    /** The future form of {@link #submitTransferFrom(SocketStream, long, Completion)}. */
    public final IoFuture<Long> transferFromAsync(SocketStream<?> source, long maxBytes) {
        return IoFuture.start(done -> submitTransferFrom(source, maxBytes, done));
    }

    /**
     * Writes part of a file, until {@code maxBytes} or its end, and completes with the count. It picks the cheapest
     * way that does not wait for the disk. However it ends, the reader's position is that of the first byte that was not written.
     */
    public final Operation<Long> submitTransferFrom(
            SequentialReader source, long maxBytes, Completion<Long> completion) {
        return output.submitTransfer(Lane.unwrap(source), maxBytes, completion);
    }

    /** The future form of {@link #submitTransferFrom(SequentialReader, long, Completion)}. */
    public final IoFuture<Long> transferFromAsync(SequentialReader source, long maxBytes) {
        return IoFuture.start(done -> submitTransferFrom(source, maxBytes, done));
    }

    /**
     * Hands the stream to another loop. Pending operations carry on there, and no byte is lost. It cannot be cancelled.
     *
     * @throws IllegalArgumentException if that loop runs on another kind of driver
     */
    public final Operation<@Nullable Void> submitMoveTo(EventLoop target, Completion<@Nullable Void> completion) {
        return resource.submitMove(Loop.unwrap(target), completion);
    }

    /** The future form of {@link #submitMoveTo}. */
    public final IoFuture<@Nullable Void> moveToAsync(EventLoop target) {
        return IoFuture.<@Nullable Void>start(done -> submitMoveTo(target, done));
    }

    @Override
    public final String toString() {
        return getClass().getSimpleName() + "[" + localAddress() + " to " + remoteAddress + "]";
    }
}
