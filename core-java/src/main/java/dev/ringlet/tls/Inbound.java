package dev.ringlet.tls;

import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ReadPendingException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** The pending read or receive, and the decrypted bytes that none has taken yet. The connection's lock guards it. */
final class Inbound {
    /** Data is decrypted past what reads ask for only to reach a renegotiation's messages, and only this far. */
    private static final int MAX_UNREAD_BYTES = 64 * 1024;

    /** A user's pending receive. Its identity is what a cancel names. */
    final class Receive {
        private final boolean peeks;
        private final Completion<@Nullable IoBuffer> completion;
        // Set while a buffer is on its way to the caller. Either a cancel clears it, or the end of the completion.
        private final AtomicBoolean isDelivering = new AtomicBoolean();

        /** @param peeks whether the buffer stays here, and the completion only learns that there is one */
        @SuppressWarnings("ReferenceEquality") // A completion that needs no hop comes back as it is.
        Receive(boolean peeks, Completion<@Nullable IoBuffer> caller) {
            this.peeks = peeks;
            Completion<@Nullable IoBuffer> watched = (data, failure) -> {
                try {
                    caller.complete(data, failure);
                } finally {
                    if (data != null && !peeks && !isDelivering.getAndSet(false)) {
                        monitor.update(() -> undecided--);
                    }
                }
            };
            completion = peeks || Completion.<@Nullable IoBuffer>onThisLoop(caller) == caller
                    ? watched
                    : Completion.<@Nullable IoBuffer>onThisLoop(watched);
        }
    }

    private final Monitor monitor;
    private final PoolWait poolWait;
    private @Nullable IoBuffer unread;
    // Buffers that were unread when another was given back. Joining them would need memory that the pool may refuse.
    private @Nullable Deque<IoBuffer> behind;
    // Bytes behind those of the buffers, which wait here while the pool is short.
    private @Nullable HeapBytes spilled;
    private @Nullable Call<?> read;
    private @Nullable Receive receive;
    // The cancelled receives whose buffers may yet come back. No later byte is handed out before they have.
    private int undecided;
    private boolean ended;
    private boolean closed;
    private @Nullable IOException failure;

    Inbound(Monitor monitor, PoolWait poolWait) {
        this.monitor = monitor;
        this.poolWait = poolWait;
    }

    void start(Call<?> call) {
        if (isWaiting()) {
            call.release();
            throw new ReadPendingException();
        }
        read = call;
    }

    void start(Receive call) {
        if (isWaiting()) {
            throw new ReadPendingException();
        }
        receive = call;
    }

    @SuppressWarnings("ReferenceEquality") // The question is whether this very call is still pending.
    void cancel(Call<?> call) {
        if (read == call) {
            read = null;
            call.cancelled(monitor);
        }
    }

    void cancel(Receive call) {
        if (receive == call) {
            endReceive(call, null, new CancellationException("the operation was cancelled"));
        } else if (call.isDelivering.compareAndSet(true, false)) {
            undecided++;
        }
    }

    /** Puts a received buffer back in front of the unread bytes. */
    void giveBack(IoBuffer unwanted) {
        if (closed) {
            unwanted.close();
            return;
        }
        if (unread != null) {
            behind = behind == null ? new ArrayDeque<>(1) : behind;
            behind.push(unread);
        }
        unread = unwanted;
        dropDrained();
    }

    boolean isWaiting() {
        return read != null || receive != null;
    }

    boolean isEmpty() {
        return unreadBytes() == 0;
    }

    boolean isFull() {
        return unreadBytes() >= MAX_UNREAD_BYTES || (behind != null && !behind.isEmpty());
    }

    private int unreadBytes() {
        return (unread == null ? 0 : unread.readableBytes()) + (spilled == null ? 0 : spilled.readableBytes());
    }

    boolean isEnded() {
        return ended;
    }

    /** Returns the place to decrypt into: the pending read's buffer, if the record fits. */
    ByteStore room(int neededBytes, int wantedBytes) {
        if (read != null
                && undecided == 0
                && isEmpty()
                && read.views().getFirst().writableBytes() >= neededBytes) {
            return new ByteStore.Pooled(read.views().getFirst());
        }
        if (spilled == null && (wantedBytes <= PoolShare.SMALL_BYTES || !PoolShare.isShort())) {
            try {
                unread = Link.withRoom(unread, neededBytes, wantedBytes);
                return new ByteStore.Pooled(unread);
            } catch (BufferLimitException refused) {
                // The heap serves instead.
            }
        }
        spilled = spilled == null ? new HeapBytes() : spilled;
        spilled.makeRoom(neededBytes);
        return spilled;
    }

    /** Gives the pool back what holds unread bytes. */
    void spill() {
        while (unread != null) {
            IoBuffer last = behind == null || behind.isEmpty() ? unread : behind.getLast();
            spilled = spilled == null ? new HeapBytes() : spilled;
            spilled.prepend(last);
            last.close();
            if (behind == null || behind.pollLast() == null) {
                unread = null;
            }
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
        while (unread != null) {
            dropUnread();
        }
        spilled = null;
        closed = true;
        ended = true;
    }

    void advance() {
        if (undecided > 0 && !closed) {
            return;
        }
        dropDrained();
        if (read != null) {
            serve(read);
        }
        dropDrained();
        if (receive != null && unread == null && spilled != null) {
            unspill(spilled);
        }
        if (receive != null && (unread != null || (ended && spilled == null))) {
            IoBuffer data = unread;
            if (!receive.peeks) {
                unread = nextUnread();
                dropDrained();
            }
            endReceive(receive, data, data == null ? failure() : null);
        }
    }

    private void unspill(HeapBytes from) {
        try {
            unread = PoolShare.allocateForRead(from.readableBytes());
            from.drainTo(unread);
            dropDrained();
        } catch (BufferLimitException refused) {
            poolWait.start(refused.neededBytes());
        }
    }

    private void serve(Call<?> call) {
        IoBuffer view = call.views().getFirst();
        if (unread != null) {
            view.writeBytes(unread, Math.min(unread.readableBytes(), view.writableBytes()));
        } else if (spilled != null) {
            spilled.drainTo(view);
        }
        if (view.readableBytes() > 0) {
            call.succeed(monitor, view.readableBytes());
        } else if (!ended) {
            return;
        } else if (failure() instanceof IOException cause) {
            call.fail(monitor, cause);
        } else {
            call.succeed(monitor, -1);
        }
        read = null;
    }

    /** Made only for a call that meets it, since a stack trace costs the {@code tls-connect} route a percent. */
    private @Nullable IOException failure() {
        return closed ? new ClosedChannelException() : failure;
    }

    private void endReceive(Receive call, @Nullable IoBuffer data, @Nullable Throwable cause) {
        receive = null;
        call.isDelivering.set(data != null && !call.peeks);
        monitor.<@Nullable IoBuffer>complete(call.completion, data, cause);
    }

    private void dropDrained() {
        if (spilled != null && spilled.readableBytes() == 0) {
            spilled = null;
        }
        while (unread != null && unread.readableBytes() == 0) {
            dropUnread();
        }
    }

    private void dropUnread() {
        if (unread != null) {
            unread.close();
            unread = nextUnread();
        }
    }

    private @Nullable IoBuffer nextUnread() {
        return behind == null ? null : behind.poll();
    }
}
