package dev.ringlet.tls;

import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.WritePendingException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * The pending write, and the end of the output. The connection's lock guards it.
 *
 * <p>One batch of records is on its way at a time. Its bytes are consumed from the user's buffers once it is sent, or
 * once the write ends early and the batch goes on by itself. After a transport failure, those of the records that were
 * not sent whole stay, since the peer can read no part of a torn record.
 */
final class Outbound {
    private static final int MAX_BATCH_RECORDS = 7;
    /** A batch takes one send, which the {@code tls-big} route of the service benchmark pays for. */
    static final int MAX_BATCH_BYTES = MAX_BATCH_RECORDS * (Engine.MAX_PLAIN_BYTES + Engine.MAX_OVERHEAD_BYTES);

    // Stands for an exception that is made only for a call that meets it, as in Inbound.
    @SuppressWarnings("StaticAssignmentOfThrowable")
    private static final IOException CLOSED = new ClosedChannelException();

    /** The batch up to the end of one of its records: its plain length, and its position for {@link Link#hasSent}. */
    private record Batch(
            int plainBytes, long mark, @Nullable Batch shorter) {}

    private final Monitor monitor;
    private final Engine engine;
    private final Link link;
    private final PoolWait poolWait;
    private final List<Completion<@Nullable Void>> shutdowns = new ArrayList<>();
    private final List<Completion<@Nullable Void>> flushes = new ArrayList<>();

    private @Nullable Call<?> call;
    private int written;
    private @Nullable Batch batch;
    private long writtenMark;
    // Why no more can be written.
    private @Nullable IOException failure;
    private Shutdown shutdown = Shutdown.NOT_STARTED;
    private @Nullable IOException shutdownFailure;

    private enum Shutdown {
        NOT_STARTED,
        NOTIFYING_PEER,
        ENDING_TRANSPORT,
        DONE
    }

    Outbound(Monitor monitor, Engine engine, Link link, PoolWait poolWait) {
        this.monitor = monitor;
        this.engine = engine;
        this.link = link;
        this.poolWait = poolWait;
    }

    void start(Call<?> write) {
        if (call != null) {
            write.release();
            throw new WritePendingException();
        }
        if (shutdowns.isEmpty()) {
            call = write;
            written = 0;
        } else {
            write.fail(monitor, new ClosedChannelException());
        }
    }

    @SuppressWarnings("ReferenceEquality") // The question is whether this very call is still pending.
    void cancel(Call<?> write) {
        if (call == write && !countBatch(write)) {
            call = null;
            write.cancelled(monitor);
        }
    }

    void shutdown(Completion<@Nullable Void> completion) {
        shutdowns.add(completion);
    }

    /** Waits for the batch that a cancelled write has left on its way. */
    void flush(Completion<@Nullable Void> completion) {
        flushes.add(completion);
    }

    void cancelFlush(Completion<@Nullable Void> completion) {
        if (flushes.remove(completion)) {
            monitor.<@Nullable Void>complete(completion, null, new CancellationException("the flush was cancelled"));
        }
    }

    boolean isWriting() {
        return call != null;
    }

    /** Whether bytes that were counted as written have not reached the transport. */
    boolean owesData() {
        return !link.hasSent(writtenMark);
    }

    /** Makes writes, and a shutdown that has not started, fail from now on. */
    void fail(IOException cause) {
        failure = failure == null ? cause : failure;
        if (shutdown == Shutdown.NOT_STARTED) {
            endShutdown(cause);
        }
    }

    void close() {
        if (call != null) {
            countBatch(call);
        }
        failure = CLOSED;
        endShutdown(failure);
    }

    /** Encrypts the next batch or {@code close_notify}, if one is due, and tells whether it did. */
    boolean encrypt() throws SSLException {
        if (call != null && batch == null && failure == null) {
            if (engine.isOutboundDone()) {
                failure = new SSLException(
                        "write: the peer closed the TLS session; only the JDK's TLS 1.3 has half-close");
                return true;
            }
            if (link.backlog() > 0) {
                return false;
            }
            long before = link.mark();
            try {
                encryptBatch(call.views());
            } catch (BufferLimitException refused) {
                // Reading goes on meanwhile, and so does the part of the batch that was made.
                if (batch == null) {
                    poolWait.start(refused.neededBytes());
                }
            }
            return link.mark() != before;
        }
        if (call == null && !shutdowns.isEmpty() && shutdown == Shutdown.NOT_STARTED) {
            engine.closeOutbound();
            shutdown = Shutdown.NOTIFYING_PEER;
            failure = CLOSED;
            return true;
        }
        return false;
    }

    private void encryptBatch(List<IoBuffer> sources) throws SSLException {
        long readable = 0;
        for (IoBuffer source : sources) {
            readable += source.readableBytes();
        }
        int total = reserve((int) Math.min(readable, MAX_BATCH_RECORDS * Engine.MAX_PLAIN_BYTES));
        for (int done = 0; done < total; ) {
            int taken = encryptRecord(sources, done, Math.min(total - done, Engine.MAX_PLAIN_BYTES));
            if (taken == 0) {
                return;
            }
            done += taken;
            batch = new Batch(done, link.mark(), batch);
            if (done < total && engine.status() != HandshakeStatus.NOT_HANDSHAKING) {
                return;
            }
        }
    }

    /** Makes room for the records of this much text, or of less if the pool is short, and returns how much. */
    private int reserve(int plainBytes) {
        int wanted = plainBytes + overheadOf(plainBytes);
        int share = PoolShare.of(wanted);
        if (share == 0) {
            poolWait.start(2 * PoolShare.LEAST_BYTES);
            return 0;
        }
        return PoolShare.allocateUpTo(share, size -> {
            link.reserve(size);
            return size == wanted ? plainBytes : size - overheadOf(size);
        });
    }

    private static int overheadOf(int byteCount) {
        return Math.ceilDiv(byteCount, Engine.MAX_PLAIN_BYTES) * Engine.MAX_OVERHEAD_BYTES;
    }

    private int encryptRecord(List<IoBuffer> sources, int offset, int byteCount) throws SSLException {
        int index = 0;
        int start = offset;
        while (start >= sources.get(index).readableBytes()) {
            start -= sources.get(index++).readableBytes();
        }
        if (sources.get(index).readableBytes() - start >= byteCount) {
            return engine.wrap(sources.get(index), start, byteCount);
        }
        IoBuffer gathered;
        try {
            gathered = IoBuffer.allocate(byteCount);
        } catch (BufferLimitException refused) {
            return engine.wrap(sources.get(index), start, sources.get(index).readableBytes() - start);
        }
        try (gathered) {
            for (; gathered.writableBytes() > 0; start = 0) {
                IoBuffer source = sources.get(index++);
                int from = start;
                source.readInPlace(Math.min(source.readableBytes(), from + gathered.writableBytes()), part -> {
                    gathered.writeBytes(part.position(from));
                    return part.position(0);
                });
            }
            return engine.wrap(gathered, 0, byteCount);
        }
    }

    void advance() {
        if (call != null && batch != null && link.hasSent(batch.mark())) {
            countBatch(call);
        }
        IOException sendFailure = link.sendFailure();
        if (sendFailure != null) {
            while (batch != null && !link.hasSent(batch.mark())) {
                batch = batch.shorter();
            }
            if (call != null) {
                countBatch(call);
            }
            fail(sendFailure);
        }
        if (call != null && batch == null) {
            if (failure != null) {
                call.fail(monitor, forCaller(failure));
                call = null;
            } else if (isDrained(call)) {
                call.succeed(monitor, 0);
                call = null;
            }
        }
        if (!flushes.isEmpty() && (sendFailure != null || !owesData() || link.isClosed())) {
            monitor.completeAll(
                    flushes, sendFailure == null && owesData() ? new ClosedChannelException() : sendFailure);
        }
        if (shutdown == Shutdown.NOTIFYING_PEER && sendFailure != null) {
            endShutdown(sendFailure);
        } else if (shutdown == Shutdown.NOTIFYING_PEER && link.backlog() == 0) {
            shutdown = Shutdown.ENDING_TRANSPORT;
            link.shutdownOutput(this::endShutdown);
        }
        if (shutdown == Shutdown.DONE && call == null && !shutdowns.isEmpty()) {
            monitor.completeAll(shutdowns, shutdownFailure == null ? null : forCaller(shutdownFailure));
        }
    }

    @SuppressWarnings("ReferenceEquality") // CLOSED is a marker.
    private static IOException forCaller(IOException failure) {
        return failure == CLOSED ? new ClosedChannelException() : failure;
    }

    private void endShutdown(@Nullable IOException cause) {
        shutdown = Shutdown.DONE;
        shutdownFailure = cause == null ? shutdownFailure : cause;
    }

    /** Counts the batch on its way, if any, as written, and tells whether that completed the write. */
    private boolean countBatch(Call<?> write) {
        if (batch == null) {
            return false;
        }
        int uncounted = batch.plainBytes();
        written += uncounted;
        writtenMark = batch.mark();
        batch = null;
        for (IoBuffer view : write.views()) {
            int byteCount = Math.min(uncounted, view.readableBytes());
            view.skip(byteCount);
            uncounted -= byteCount;
        }
        if (write.all() && !isDrained(write)) {
            return false;
        }
        call = null;
        write.succeed(monitor, written);
        return true;
    }

    private static boolean isDrained(Call<?> write) {
        for (IoBuffer view : write.views()) {
            if (view.readableBytes() > 0) {
                return false;
            }
        }
        return true;
    }
}
