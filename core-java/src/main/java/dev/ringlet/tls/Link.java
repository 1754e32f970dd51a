package dev.ringlet.tls;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentStream;
import dev.ringlet.net.SocketStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Objects;
import java.util.function.Consumer;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * The transport, with the encrypted bytes on their way in and out. The connection's lock guards it.
 *
 * <p>The transport only ever sees this class's own buffers, and only closing cancels its operations. So a user's cancel
 * cannot tear a record. Over a socket, it holds a buffer only while there are bytes in it.
 */
final class Link {
    /** Above the largest record that TLS allows. */
    static final int RECEIVE_BYTES = 32 * 1024;

    private final RentStream transport;
    private final Monitor monitor;

    private final Completion<@Nullable IoBuffer> onReceive = this::receiveEnded;
    private final Completion<BufResult<IoBuffer>> onRead = this::readEnded;
    private final Completion<BufResult<IoBuffer>> onSend = this::sendEnded;

    private @Nullable IoBuffer received;
    private boolean timesArrivals = true;
    private long lastArrivalNanos = System.nanoTime();
    private boolean receiving;
    private boolean receiveEnded;
    private @Nullable IOException receiveFailure;
    private @Nullable BufferLimitException refusal;
    private @Nullable BufferLimitException overflowRefusal;
    private boolean inputExpected;
    private long markWhenExpected;

    private @Nullable IoBuffer queued;
    // Records behind the queued ones, for which the pool had no room.
    private @Nullable ByteArrayOutputStream overflow;
    private @Nullable IoBuffer sending;
    private int sendingBytes;
    private long queuedTotal;
    private long sentTotal;
    private @Nullable IOException sendFailure;

    private @Nullable Runnable disarmClose;
    private boolean closeStarted;
    private boolean transportClosed;
    private @Nullable IOException closeFailure;

    Link(RentStream transport, Monitor monitor) {
        this.transport = transport;
        this.monitor = monitor;
    }

    /** The bytes that have arrived, or null if there are none or the transport is adding to them. */
    @Nullable
    IoBuffer received() {
        return receiving || received == null || received.readableBytes() == 0 ? null : received;
    }

    /**
     * Asks for more bytes. Returns false at the end of the transport.
     *
     * @throws IOException the transport's failure
     * @throws BufferLimitException if this call or the last one's receive found the pool full; it can be repeated
     */
    boolean receiveMore() throws IOException {
        if (receiveFailure != null) {
            throw receiveFailure;
        }
        if (refusal instanceof BufferLimitException poolWasFull) {
            refusal = null;
            throw poolWasFull;
        }
        if (receiving || receiveEnded) {
            return !receiveEnded;
        }
        dropIfDrained();
        if (received == null && transport instanceof SocketStream<?> socket) {
            this.<@Nullable IoBuffer>submit(socket::submitReceive, onReceive);
        } else if (received == null && transport instanceof TlsStream inner) {
            this.<@Nullable IoBuffer>submit(inner::submitReceive, onReceive);
        } else {
            // A part of a record moves out of the loop's receive buffer, which a slow peer must not keep.
            int missing = RECEIVE_BYTES - (received == null ? 0 : received.readableBytes());
            IoBuffer buffer = withRoom(received == null ? null : received.compact(), missing, missing);
            received = buffer;
            submit(done -> transport.submitRead(buffer, done), onRead);
        }
        receiving = true;
        return true;
    }

    private void receiveEnded(@Nullable IoBuffer data, @Nullable Throwable failure) {
        monitor.update(() -> {
            received = data;
            inputEnded(data == null && failure == null, failure);
        });
    }

    private void readEnded(@Nullable BufResult<IoBuffer> result, @Nullable Throwable failure) {
        monitor.update(() -> {
            IOException error = result == null ? null : result.error();
            inputEnded(result != null && error == null && result.isEof(), error == null ? failure : error);
        });
    }

    private void inputEnded(boolean atEnd, @Nullable Throwable failure) {
        if (timesArrivals) {
            lastArrivalNanos = System.nanoTime();
        }
        receiving = false;
        inputExpected = false;
        receiveEnded = atEnd;
        refusal = refusalIn(failure);
        receiveFailure = refusal == null ? asIoException(failure) : null;
    }

    /** Returns the buffer if it has the room that is needed. If not, moves its bytes to a new one with that wanted. */
    static IoBuffer withRoom(@Nullable IoBuffer buffer, int neededBytes, int wantedBytes) {
        if (buffer == null) {
            return IoBuffer.allocate(wantedBytes);
        }
        if (buffer.writableBytes() >= neededBytes) {
            return buffer;
        }
        int held = buffer.readableBytes();
        IoBuffer larger = IoBuffer.allocate(held + wantedBytes).writeBytes(buffer, held);
        buffer.close();
        return larger;
    }

    /** Makes room for records. They leave at the next {@link #advance}, so that a flight of them takes one write. */
    IoBuffer reserve(int byteCount) {
        int needed = byteCount + (overflow == null ? 0 : overflow.size());
        queued = withRoom(queued, needed, needed + (queued == null ? 0 : queued.readableBytes()));
        if (overflow != null) {
            queued.writeBytes(overflow.toByteArray());
            overflow = null;
        }
        return queued;
    }

    /** Never fails: the engine has counted these records, so the session cannot go on without them. */
    void queue(ByteBuffer records) {
        int byteCount = records.remaining();
        if (byteCount == 0) {
            return;
        }
        try {
            reserve(byteCount).writeBytes(records);
        } catch (BufferLimitException e) {
            byte[] bytes = new byte[byteCount];
            records.get(bytes);
            overflow = overflow == null ? new ByteArrayOutputStream(byteCount) : overflow;
            overflow.writeBytes(bytes);
        }
        queuedTotal += byteCount;
    }

    /** Why records cannot be sent until the pool has room, or null. A later {@link #advance} asks it again. */
    @Nullable
    BufferLimitException sendRefusal() {
        return overflow != null && sending == null ? overflowRefusal : null;
    }

    /** Forgets the records that have not been handed to the transport. */
    void dropQueued() {
        discardQueued();
        queuedTotal = sentTotal + (sending == null ? 0 : sendingBytes);
    }

    private void discardQueued() {
        overflow = null;
        if (queued != null) {
            queued.close();
            queued = null;
        }
    }

    SSLEngineResult queue(int maxBytes, IoBuffer.InPlace<ByteBuffer, SSLEngineResult, SSLException> wrap)
            throws SSLException {
        SSLEngineResult result = reserve(maxBytes).writeInPlace(maxBytes, wrap);
        queuedTotal += result.bytesProduced();
        return result;
    }

    /** When a read of the transport last ended, up to {@link #stopTimingArrivals}. */
    long lastArrivalNanos() {
        return lastArrivalNanos;
    }

    void stopTimingArrivals() {
        timesArrivals = false;
    }

    /** The position after the last queued byte, for {@link #hasSent}. */
    long mark() {
        return queuedTotal;
    }

    boolean hasSent(long mark) {
        return sentTotal >= mark;
    }

    long backlog() {
        return sendFailure == null ? queuedTotal - sentTotal : 0;
    }

    @Nullable
    IOException sendFailure() {
        return sendFailure;
    }

    /** Ends the transport's output, and passes its failure or null on, under the lock. */
    void shutdownOutput(Consumer<@Nullable IOException> then) {
        call(transport::submitShutdownOutput, then);
    }

    /** The peer is likely to send something unasked. */
    void expectInput() {
        inputExpected = received() == null;
        markWhenExpected = queuedTotal;
    }

    /** Whether records have been queued since {@link #expectInput}, and that input has not come. */
    boolean isAheadOfPeer() {
        return inputExpected && queuedTotal > markWhenExpected;
    }

    /** Closes the transport once the backlog is sent and any awaited input has come, or the timeout has passed. */
    void close(Duration timeout, boolean awaitInput) {
        inputExpected = awaitInput && canReceive();
        if (isSettled() || timeout.isZero()) {
            closeNow();
        } else {
            disarmClose = monitor.after(timeout, this::closeNow);
        }
    }

    private boolean canReceive() {
        try {
            return receiveMore();
        } catch (IOException | BufferLimitException e) {
            return false;
        }
    }

    private boolean isSettled() {
        return backlog() == 0 && !inputExpected;
    }

    /** Whether the transport is closed and every buffer is back in the pool. */
    boolean isClosed() {
        return transportClosed && !receiving && sending == null;
    }

    @Nullable
    IOException closeFailure() {
        return closeFailure;
    }

    void advance() {
        if (closeStarted || sendFailure != null) {
            discardQueued();
        } else if (overflow != null && sending == null) {
            try {
                reserve(0);
            } catch (BufferLimitException stillFull) {
                overflowRefusal = stillFull;
            }
        }
        if (queued != null && queued.readableBytes() == 0) {
            queued.close();
            queued = null;
        } else if (queued != null && sending == null) {
            send(queued);
            queued = null;
        }
        if (disarmClose != null && isSettled()) {
            closeNow();
        }
        dropIfDrained();
    }

    @Override
    public String toString() {
        return transport.toString();
    }

    private void dropIfDrained() {
        if (received != null && !receiving && (closeStarted || received.readableBytes() == 0)) {
            received.close();
            received = null;
        }
    }

    private void send(IoBuffer records) {
        sending = records;
        sendingBytes = records.readableBytes();
        if (transport instanceof SocketStream<?>) {
            submit(done -> transport.submitWriteAll(records, done), onSend);
        } else {
            submit(done -> writeAndFlush(records, done), onSend);
        }
    }

    // The peer cannot answer what a transport holds back.
    private void writeAndFlush(IoBuffer records, Completion<BufResult<IoBuffer>> completion) {
        Guard<BufResult<IoBuffer>> guard = new Guard<>(completion);
        transport.submitWriteAll(
                records,
                guard.then(written ->
                        transport.submitFlush(guard.<@Nullable Void>then(_ -> guard.complete(written, null)))));
    }

    private void sendEnded(@Nullable BufResult<IoBuffer> result, @Nullable Throwable failure) {
        monitor.update(() -> {
            try (IoBuffer records = Objects.requireNonNull(sending)) {
                sending = null;
                sentTotal += sendingBytes - records.readableBytes();
                sendFailure = asIoException(result == null ? failure : result.error());
            }
        });
    }

    private void closeNow() {
        if (disarmClose != null) {
            disarmClose.run();
            disarmClose = null;
        }
        if (!closeStarted) {
            closeStarted = true;
            call(transport::submitClose, failure -> {
                transportClosed = true;
                closeFailure = failure;
            });
        }
    }

    /** Submits outside the lock, and applies the outcome under it. */
    private void call(Consumer<Completion<@Nullable Void>> start, Consumer<@Nullable IOException> then) {
        this.<@Nullable Void>submit(start, (_, failure) -> monitor.update(() -> then.accept(asIoException(failure))));
    }

    /** Submits outside the lock. A refusal counts as a failure. */
    private <T extends @Nullable Object> void submit(Consumer<Completion<T>> start, Completion<T> completion) {
        monitor.later(() -> {
            Guard<T> guard = new Guard<T>(completion);
            guard.run(() -> start.accept(guard));
        });
    }

    private static @Nullable BufferLimitException refusalIn(@Nullable Throwable failure) {
        return switch (failure) {
            case null -> null;
            case BufferLimitException poolWasFull -> poolWasFull;
            default -> refusalIn(failure.getCause());
        };
    }

    private static @Nullable IOException asIoException(@Nullable Throwable failure) {
        return switch (failure) {
            case null -> null;
            case IOException io -> io;
            default -> new IOException("the transport under TLS failed: " + failure, failure);
        };
    }
}
