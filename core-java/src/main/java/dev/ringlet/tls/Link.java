package dev.ringlet.tls;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.net.SocketStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * The transport, with the encrypted bytes on their way in and out. The connection's lock guards it.
 *
 * <p>The transport only ever sees this class's own buffers, and no user's cancel reaches it, so none can tear a record. Over
 * a socket, it holds a buffer only while there are bytes in it. While the pool is short, received bytes wait on the heap.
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
    // Bytes that came before those of the buffer.
    private @Nullable HeapBytes spilled;
    // A socket's read into that buffer. It is set outside the lock.
    private volatile @Nullable Operation<?> read;
    private boolean isCancellingRead;
    private boolean timesArrivals = true;
    private boolean hasArrival;
    private long lastArrivalNanos;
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
    ByteStore received() {
        if (receiving) {
            return null;
        } else if (spilled != null) {
            spill();
            return spilled;
        }
        return received == null || received.readableBytes() == 0 ? null : new ByteStore.Pooled(received);
    }

    /** Moves what is left of the received bytes to the heap, if the pool is short. */
    void spillIfShort() {
        if (received != null && !receiving && received.readableBytes() > 0 && PoolShare.isShort()) {
            spill();
        }
    }

    /** Gives the pool back what holds received bytes. A socket's pending read has to end first, which loses no byte. */
    void spill() {
        if (receiving) {
            if (!isCancellingRead && received != null && read instanceof Operation<?> pending) {
                isCancellingRead = true;
                monitor.later(pending::cancel);
            }
            return;
        }
        if (received != null && received.readableBytes() > 0) {
            spilled = spilled == null ? new HeapBytes() : spilled;
            spilled.append(received);
        }
        dropIfDrained();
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
        boolean canReceive = transport instanceof SocketStream<?> || transport instanceof TlsStream;
        boolean isEmpty = received == null && spilled == null;
        if ((isEmpty && canReceive) || !takeRecordBuffer()) {
            spill();
            received = canReceive ? null : PoolShare.allocateForRead(RECEIVE_BYTES);
        }
        if (received instanceof IoBuffer buffer) {
            submit(done -> startRead(buffer, done), onRead);
        } else if (transport instanceof SocketStream<?> socket) {
            this.<@Nullable IoBuffer>submit(socket::submitReceive, onReceive);
        } else {
            this.<@Nullable IoBuffer>submit(((TlsStream) transport)::submitReceive, onReceive);
        }
        receiving = true;
        return true;
    }

    /**
     * Moves the part of a record to a buffer with room for the rest, since a slow peer must not keep the loop's receive
     * buffer. Returns false if the pool has none to spare.
     */
    private boolean takeRecordBuffer() {
        if (PoolShare.isShort()) {
            return false;
        }
        try {
            if (spilled instanceof HeapBytes part) {
                spill();
                received = IoBuffer.allocate(RECEIVE_BYTES);
                part.drainTo(received);
                spilled = null;
            } else {
                int missing = RECEIVE_BYTES - (received == null ? 0 : received.readableBytes());
                received = withRoom(received == null ? null : received.compact(), missing, missing);
            }
            return true;
        } catch (BufferLimitException refused) {
            return false;
        }
    }

    private void startRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        Operation<?> started = transport.submitRead(buffer, completion);
        read = transport instanceof SocketStream<?> ? started : null;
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
            boolean wasCancelled = isCancellingRead && failure instanceof CancellationException;
            isCancellingRead = false;
            read = null;
            if (wasCancelled) {
                receiving = false;
                return;
            }
            inputEnded(result != null && error == null && result.isEof(), error == null ? failure : error);
        });
    }

    private void inputEnded(boolean atEnd, @Nullable Throwable failure) {
        if (timesArrivals) {
            hasArrival = true;
            lastArrivalNanos = monitor.nanoTime();
        }
        receiving = false;
        inputExpected = false;
        receiveEnded = atEnd;
        refusal = BufferLimitException.in(failure);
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

    /** Whether a read of the transport has ended at this time or later, up to {@link #stopTimingArrivals}. */
    boolean hasReadSince(long nanos) {
        return hasArrival && lastArrivalNanos - nanos >= 0;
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

    void failUnlessSending(IOException failure) {
        if (sending == null && sendFailure == null) {
            sendFailure = failure;
        }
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
        if (spilled != null && (closeStarted || spilled.readableBytes() == 0)) {
            spilled = null;
        }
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

    private static @Nullable IOException asIoException(@Nullable Throwable failure) {
        return switch (failure) {
            case null -> null;
            case IOException io -> io;
            default -> new IOException("the transport under TLS failed: " + failure, failure);
        };
    }
}
