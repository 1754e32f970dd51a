package dev.ringlet.tls;

import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.WritePendingException;
import java.util.ArrayList;
import java.util.List;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * The pending write, and the end of the output. The connection's lock guards it.
 *
 * <p>One record of data is on its way at a time. Its bytes are consumed from the user's buffers once it is sent, or
 * once the write ends early and the record goes on by itself. After a transport failure they stay, since the peer can
 * read no part of a torn record.
 */
final class Outbound {
    private final Monitor monitor;
    private final Engine engine;
    private final Link link;
    private final List<Completion<@Nullable Void>> shutdowns = new ArrayList<>();

    private @Nullable Call<?> call;
    private int written;
    private int recordBytes;
    private long recordMark;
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

    Outbound(Monitor monitor, Engine engine, Link link) {
        this.monitor = monitor;
        this.engine = engine;
        this.link = link;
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
        if (call == write && !countRecord(write)) {
            call = null;
            write.cancelled(monitor);
        }
    }

    void shutdown(Completion<@Nullable Void> completion) {
        shutdowns.add(completion);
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
            countRecord(call);
        }
        failure = new ClosedChannelException();
        endShutdown(failure);
    }

    /** Encrypts the next record or {@code close_notify}, if one is due, and tells whether it did. */
    boolean encrypt() throws SSLException {
        if (call != null && recordBytes == 0 && failure == null) {
            if (engine.isOutboundDone()) {
                failure = new SSLException("write: the peer closed the TLS session; only TLS 1.3 has half-close");
                return true;
            }
            if (link.backlog() > 0) {
                return false;
            }
            long before = link.mark();
            recordBytes = engine.wrap(call.views());
            recordMark = link.mark();
            return recordMark != before;
        }
        if (call == null && !shutdowns.isEmpty() && shutdown == Shutdown.NOT_STARTED) {
            engine.closeOutbound();
            shutdown = Shutdown.NOTIFYING_PEER;
            failure = new ClosedChannelException();
            return true;
        }
        return false;
    }

    void advance() {
        if (call != null && recordBytes > 0 && link.hasSent(recordMark)) {
            countRecord(call);
        }
        IOException sendFailure = link.sendFailure();
        if (sendFailure != null) {
            recordBytes = 0;
            fail(sendFailure);
        }
        if (call != null && recordBytes == 0) {
            if (failure != null) {
                call.fail(monitor, failure);
                call = null;
            } else if (isDrained(call)) {
                call.succeed(monitor, 0);
                call = null;
            }
        }
        if (shutdown == Shutdown.NOTIFYING_PEER && sendFailure != null) {
            endShutdown(sendFailure);
        } else if (shutdown == Shutdown.NOTIFYING_PEER && link.backlog() == 0) {
            shutdown = Shutdown.ENDING_TRANSPORT;
            link.shutdownOutput(this::endShutdown);
        }
        if (shutdown == Shutdown.DONE && call == null) {
            monitor.completeAll(shutdowns, shutdownFailure);
        }
    }

    private void endShutdown(@Nullable IOException cause) {
        shutdown = Shutdown.DONE;
        shutdownFailure = cause == null ? shutdownFailure : cause;
    }

    /** Counts the record on its way, if any, as written, and tells whether that completed the write. */
    private boolean countRecord(Call<?> write) {
        if (recordBytes == 0) {
            return false;
        }
        written += recordBytes;
        writtenMark = recordMark;
        for (IoBuffer view : write.views()) {
            int byteCount = Math.min(recordBytes, view.readableBytes());
            view.skip(byteCount);
            recordBytes -= byteCount;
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
