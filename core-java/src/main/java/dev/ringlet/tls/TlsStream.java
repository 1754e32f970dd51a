package dev.ringlet.tls;

import dev.ringlet.EventLoop;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.net.SocketStream;
import java.net.SocketAddress;
import java.net.SocketTimeoutException;
import java.util.ArrayList;
import java.util.List;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * A TLS connection over another stream, which it owns. Any thread may use it, with one read and one write in flight at
 * a time. A call made on an event loop completes on that loop.
 *
 * <p>A cancelled read leaves the session intact and loses no byte. A write is sent in batches of up to seven records
 * of 16 KiB, or smaller ones while buffer memory is short. A batch that has started cannot be withdrawn: a cancel or a close counts it as written, and it is still sent in the
 * background. What remains in the buffer is never sent.
 *
 * <p>The peer's {@code close_notify} is the end of the stream. If the transport ends without one, a read fails with
 * {@link javax.net.ssl.SSLException}, since the data may be truncated.
 */
public final class TlsStream implements RentStream {
    private final RentStream transport;
    private final Connection connection;

    TlsStream(RentStream transport, Connection connection) {
        this.transport = transport;
        this.connection = connection;
    }

    /**
     * Runs a client's handshake, and from then on owns the transport. If the handshake fails or is cancelled, the
     * transport is closed before the completion runs. It fails with {@link javax.net.ssl.SSLException}, with {@link
     * SocketTimeoutException} at the handshake deadline, or with the transport's error.
     *
     * @param host the name or address that the server's certificate must show; a name is also sent as SNI
     */
    public static Operation<TlsStream> submitConnect(
            RentStream transport, TlsConfig config, String host, Completion<TlsStream> completion) {
        return new Opening(transport, config, HostName.of(host), completion).start();
    }

    /** The future form of {@link #submitConnect}. */
    public static IoFuture<TlsStream> connectAsync(RentStream transport, TlsConfig config, String host) {
        return IoFuture.start(done -> submitConnect(transport, config, host, done));
    }

    /** Runs a server's handshake. Ownership, cancellation and failures are those of {@link #submitConnect}. */
    public static Operation<TlsStream> submitAccept(
            RentStream transport, TlsConfig config, Completion<TlsStream> completion) {
        return new Opening(transport, config, null, completion).start();
    }

    /** The future form of {@link #submitAccept}. */
    public static IoFuture<TlsStream> acceptAsync(RentStream transport, TlsConfig config) {
        return IoFuture.start(done -> submitAccept(transport, config, done));
    }

    /** Returns the counts of all the process's handshakes so far. */
    public static TlsSnapshot snapshot() {
        return new TlsSnapshot();
    }

    /** Returns the loop that the socket underneath belongs to now, or null if there is no socket. */
    public @Nullable EventLoop loop() {
        return loopOf(transport);
    }

    /** Returns the address of the socket underneath, or null if there is none. It outlives a close. */
    public @Nullable SocketAddress localAddress() {
        return socketOf(transport) instanceof SocketStream<?> socket ? socket.localAddress() : null;
    }

    /** Returns the address of that socket's peer, or null if there is no socket. It outlives a close. */
    public @Nullable SocketAddress remoteAddress() {
        return socketOf(transport) instanceof SocketStream<?> socket ? socket.remoteAddress() : null;
    }

    /** Tells whether the session has not failed, and neither the stream nor its socket has begun to close. */
    public boolean isOpen() {
        return connection.isOpen() && isOpen(transport);
    }

    static boolean isOpen(RentStream transport) {
        return !(socketOf(transport) instanceof SocketStream<?> socket) || socket.isOpen();
    }

    static @Nullable EventLoop loopOf(RentStream transport) {
        return socketOf(transport) instanceof SocketStream<?> socket ? socket.loop() : null;
    }

    private static @Nullable SocketStream<?> socketOf(RentStream transport) {
        return transport instanceof TlsStream inner
                ? socketOf(inner.transport)
                : transport instanceof SocketStream<?> socket ? socket : null;
    }

    /** Returns the session, with its protocol version, cipher suite and certificates. */
    public SSLSession session() {
        return connection.negotiated().session();
    }

    /** Returns the protocol that ALPN chose, or null if it chose none. */
    public @Nullable String applicationProtocol() {
        return connection.negotiated().applicationProtocol();
    }

    /** Returns the host names that the client asked for through SNI: one or none. */
    public List<String> serverNames() {
        return connection.negotiated().serverNames();
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        if (buffer.writableBytes() == 0) {
            throw new IllegalArgumentException("cannot start read: the buffer is full");
        }
        IoBuffer view = buffer.writableView(buffer.writableBytes(), "read");
        return connection.read(new Call<>(buffer, List.of(view), false, completion));
    }

    /**
     * Reads into a buffer that is allocated when data arrives, so an idle connection over a socket holds none. The
     * caller owns that buffer and must close it. The result is null at the end of the stream.
     *
     * <p>It counts as the stream's one read, and may be mixed with the others. A cancel loses no byte.
     */
    public Operation<@Nullable IoBuffer> submitReceive(Completion<@Nullable IoBuffer> completion) {
        return connection.receive(false, completion);
    }

    /** The future form of {@link #submitReceive}. */
    public IoFuture<@Nullable IoBuffer> receiveAsync() {
        return IoFuture.<@Nullable IoBuffer>start(this::submitReceive);
    }

    /**
     * Waits until a read would not have to, and consumes nothing. The result is false at the end of the stream. It counts
     * as the stream's one read and holds no buffer, so a pool can learn by it that an idle connection has died.
     */
    public Operation<Boolean> submitAwaitReadable(Completion<Boolean> completion) {
        return connection.awaitReadable(completion);
    }

    /** The future form of {@link #submitAwaitReadable}. */
    public IoFuture<Boolean> awaitReadableAsync() {
        return IoFuture.start(this::submitAwaitReadable);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return connection.write(new Call<>(buffer, borrow(List.of(buffer), "write"), false, completion));
    }

    /** Gathers the buffers into full records, and those into one send. */
    @Override
    public Operation<BufResult<List<IoBuffer>>> submitWritev(
            List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        return connection.write(new Call<>(buffers, borrow(buffers, "writev"), false, completion));
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return connection.write(new Call<>(buffer, borrow(List.of(buffer), "writeAll"), true, completion));
    }

    /** Waits for the records that a cancelled write has left on their way. Each send flushes the transport. */
    @Override
    public Operation<@Nullable Void> submitFlush(Completion<@Nullable Void> completion) {
        return connection.flush(completion);
    }

    /**
     * Sends {@code close_notify} after the pending write, and then ends the transport's output. Reading goes on. A TLS
     * 1.3 peer may keep sending; a TLS 1.2 peer closes its own side as soon as it reads the end.
     */
    @Override
    public Operation<@Nullable Void> submitShutdownOutput(Completion<@Nullable Void> completion) {
        connection.shutdownOutput(completion);
        return Operation.<@Nullable Void>finished();
    }

    /**
     * Ends pending operations, sends {@code close_notify} and closes the transport. It does not wait for the peer's
     * answer, and waits for a stalled transport only until the {@linkplain TlsConfig.Builder#closeTimeout timeout}. If
     * that strands bytes that were counted as written, it closes all the same, and fails.
     *
     * <p>A TLS 1.3 client that has written, and heard nothing since the handshake, also waits up to that long for the
     * server's session tickets. If they met a closed socket, the reset would discard what the kernel has yet to send.
     */
    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        connection.close(completion);
        return Operation.<@Nullable Void>finished();
    }

    @Override
    public Operation<@Nullable Void> submitAwaitClose(Completion<@Nullable Void> completion) {
        return connection.awaitClose(transport, completion);
    }

    @Override
    public String toString() {
        return "TlsStream[" + session().getProtocol() + " over " + connection + "]";
    }

    private static List<IoBuffer> borrow(List<IoBuffer> buffers, String operation) {
        List<IoBuffer> views = new ArrayList<>(buffers.size());
        try {
            buffers.forEach(buffer -> views.add(buffer.readableView(buffer.readableBytes(), operation)));
            return views;
        } catch (RuntimeException e) {
            views.forEach(IoBuffer::close);
            throw e;
        }
    }
}
