package dev.ringlet.tls;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The transport, with the encrypted bytes on their way in and out. The connection's lock guards it.
 *
 * <p>The transport only ever sees this class's own buffers, and only closing cancels its operations. So a user's cancel
 * cannot tear a record.
 */
final class Link {
    /** Above the largest record that TLS allows. */
    static final int RECEIVE_BYTES = 32 * 1024;

    private final RentStream transport;
    private final Monitor monitor;

    private @Nullable IoBuffer received;
    private boolean receiving;
    private boolean receiveEnded;
    private @Nullable IOException receiveFailure;
    private boolean inputExpected;
    private long markWhenExpected;

    private @Nullable IoBuffer queued;
    private boolean sending;
    private long queuedTotal;
    private long sentTotal;
    private @Nullable IOException sendFailure;

    private @Nullable Runnable disarmClose;
    private boolean closeStarted;
    private boolean transportClosed;
    private @Nullable IOException closeFailure;

    Link(RentStream transport, Monitor monitor) {
        this.transport = Objects.requireNonNull(transport, "transport");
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
     */
    boolean receiveMore() throws IOException {
        if (receiveFailure != null) {
            throw receiveFailure;
        }
        if (!receiving && !receiveEnded) {
            IoBuffer buffer = received == null ? IoBuffer.allocate(RECEIVE_BYTES) : received.compact();
            received = buffer;
            receiving = true;
            this.<BufResult<IoBuffer>>call(done -> transport.submitRead(buffer, done), (result, failure) -> {
                receiving = false;
                inputExpected = false;
                receiveEnded = result != null && result.isEof();
                receiveFailure = result == null ? failure : result.error();
            });
        }
        return !receiveEnded;
    }

    /** Queues records for the next {@link #advance}, so that a flight of them leaves in one write. */
    void queue(ByteBuffer records) {
        int byteCount = records.remaining();
        if (byteCount > 0 && sendFailure == null) {
            if (queued == null) {
                queued = IoBuffer.allocate(byteCount);
            } else if (queued.writableBytes() < byteCount) {
                int held = queued.readableBytes();
                IoBuffer larger = IoBuffer.allocate(2 * (held + byteCount)).writeBytes(queued, held);
                queued.close();
                queued = larger;
            }
            queued.writeBytes(records);
        }
        queuedTotal += byteCount;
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
        this.<@Nullable Void>call(transport::submitShutdownOutput, (_, failure) -> then.accept(failure));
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
        } catch (IOException e) {
            return false;
        }
    }

    private boolean isSettled() {
        return backlog() == 0 && !inputExpected;
    }

    /** Whether the transport is closed and every buffer is back in the pool. */
    boolean isClosed() {
        return transportClosed && !receiving && !sending;
    }

    @Nullable
    IOException closeFailure() {
        return closeFailure;
    }

    void advance() {
        if (closeStarted || sendFailure != null) {
            discard(queued);
            queued = null;
        } else if (queued != null && !sending) {
            send(queued);
            queued = null;
        }
        if (disarmClose != null && isSettled()) {
            closeNow();
        }
        if (closeStarted && !receiving) {
            discard(received);
            received = null;
        }
    }

    @Override
    public String toString() {
        return transport.toString();
    }

    private void send(IoBuffer records) {
        int byteCount = records.readableBytes();
        sending = true;
        this.<BufResult<IoBuffer>>call(done -> transport.submitWriteAll(records, done), (_, failure) -> {
            sending = false;
            sentTotal += byteCount - records.readableBytes();
            sendFailure = failure;
            records.close();
        });
    }

    private void closeNow() {
        if (disarmClose != null) {
            disarmClose.run();
            disarmClose = null;
        }
        if (!closeStarted) {
            closeStarted = true;
            this.<@Nullable Void>call(transport::submitClose, (_, failure) -> {
                transportClosed = true;
                closeFailure = failure;
            });
        }
    }

    private static void discard(@Nullable IoBuffer buffer) {
        if (buffer != null) {
            buffer.close();
        }
    }

    /** Submits outside the lock, and applies the outcome under it. A refusal counts as a failure. */
    private <T extends @Nullable Object> void call(
            Consumer<Completion<T>> submit, BiConsumer<@Nullable T, @Nullable IOException> then) {
        AtomicBoolean completed = new AtomicBoolean();
        Completion<T> completion = (result, failure) -> {
            completed.set(true);
            monitor.update(() -> then.accept(result, asIoException(failure)));
        };
        monitor.later(() -> {
            try {
                submit.accept(completion);
            } catch (RuntimeException e) {
                if (completed.get()) {
                    throw e;
                }
                completion.complete(null, e);
            }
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
