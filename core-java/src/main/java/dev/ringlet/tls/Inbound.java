package dev.ringlet.tls;

import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ReadPendingException;
import org.jspecify.annotations.Nullable;

/** The pending read, and the decrypted bytes that no read has taken yet. The connection's lock guards it. */
final class Inbound {
    /** Data is decrypted past what reads ask for only to reach a renegotiation's messages, and only this far. */
    private static final int MAX_UNREAD_BYTES = 64 * 1024;

    private static final ByteBuffer NONE = ByteBuffer.allocate(0);

    private final Monitor monitor;
    private ByteBuffer unread = NONE;
    private @Nullable Call<?> call;
    private boolean ended;
    private @Nullable IOException failure;

    Inbound(Monitor monitor) {
        this.monitor = monitor;
    }

    void start(Call<?> read) {
        if (call != null) {
            read.release();
            throw new ReadPendingException();
        }
        call = read;
    }

    @SuppressWarnings("ReferenceEquality") // The question is whether this very call is still pending.
    void cancel(Call<?> read) {
        if (call == read) {
            call = null;
            read.cancelled(monitor);
        }
    }

    boolean isWaiting() {
        return call != null;
    }

    boolean isEmpty() {
        return !unread.hasRemaining();
    }

    boolean isFull() {
        return unread.remaining() >= MAX_UNREAD_BYTES;
    }

    boolean isEnded() {
        return ended;
    }

    /** Takes decrypted bytes: straight into the pending read, as far as they fit. */
    void accept(ByteBuffer data) {
        if (isEmpty()) {
            serve(data);
        }
        int byteCount = data.remaining();
        if (byteCount > 0) {
            if (unread.capacity() - unread.limit() < byteCount) {
                unread = ByteBuffer.allocate(2 * unread.remaining() + byteCount)
                        .put(unread.duplicate())
                        .flip();
            }
            int end = unread.limit();
            unread.limit(end + byteCount).put(end, data, data.position(), byteCount);
        }
    }

    /** After the unread bytes, reads meet the failure or, if it is null, the end of the stream. */
    void end(@Nullable IOException cause) {
        if (!ended) {
            ended = true;
            failure = cause;
        }
    }

    void close() {
        unread = NONE;
        ended = true;
        failure = new ClosedChannelException();
    }

    void advance() {
        serve(unread);
        if (isEmpty()) {
            unread = NONE;
        }
        if (call != null && ended) {
            if (failure == null) {
                call.succeed(monitor, -1);
            } else {
                call.fail(monitor, failure);
            }
            call = null;
        }
    }

    private void serve(ByteBuffer data) {
        if (call != null && data.hasRemaining()) {
            IoBuffer view = call.views().getFirst();
            int byteCount = Math.min(data.remaining(), view.capacity());
            view.writeBytes(data.array(), data.arrayOffset() + data.position(), byteCount);
            data.position(data.position() + byteCount);
            call.succeed(monitor, byteCount);
            call = null;
        }
    }
}
