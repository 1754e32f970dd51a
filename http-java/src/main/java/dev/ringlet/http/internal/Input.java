package dev.ringlet.http.internal;

import dev.ringlet.LoopLocal;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.tls.TlsStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * What a connection has received and its protocol has not consumed. It reads ahead up to a limit, which is also how a
 * peer's close is seen while a handler runs. Bytes leave the pool as they arrive, for an array that the loop's connections
 * share. Only what is left at the end of a run gets an array of its own.
 */
public final class Input {
    // A whole frame of HTTP/2 fits.
    private static final int READ_AHEAD = 17 * 1024;
    private static final int SHARED_BYTES = 64 * 1024;
    private static final ByteBuffer EMPTY = ByteBuffer.allocate(0);

    /** Lent to one connection at a time, since a handler may run another connection inside its own. */
    private static final class Shared {
        static final LoopLocal<Shared> OF_LOOP = new LoopLocal<>(_ -> new Shared());

        final ByteBuffer buffer = ByteBuffer.allocate(SHARED_BYTES);

        @Nullable
        Input borrower;
    }

    private final Transport transport;
    private final Shared shared = Shared.OF_LOOP.get();
    private final Completion<@Nullable IoBuffer> onReceived = this::received;
    private ByteBuffer buffer = EMPTY;
    private int readAhead = READ_AHEAD;
    private long arrivals;
    private boolean isReading;
    private boolean isEnded;

    Input(Transport transport) {
        this.transport = transport;
    }

    /** Takes bytes that were read from the stream before the transport had it. */
    public void startWith(byte[] early) {
        buffer = ByteBuffer.wrap(early);
    }

    /** Returns the number of unconsumed bytes. */
    public int size() {
        return buffer.remaining();
    }

    /** Returns the bytes to consume from, which begin at their array's start. Ask again in each run. */
    public ByteBuffer buffer() {
        return buffer;
    }

    /** Tells whether the peer has ended its output. Bytes may remain. */
    public boolean isEnded() {
        return isEnded;
    }

    /** Returns the number of reads that have brought bytes. */
    public long arrivals() {
        return arrivals;
    }

    /** Reads ahead at least this far, for a protocol whose largest unit is over 16 KiB. */
    public void readAheadAtLeast(int byteCount) {
        readAhead = Math.max(readAhead, byteCount);
    }

    /** Drops the unconsumed bytes. */
    void discard() {
        replace(EMPTY);
    }

    /** Ends a run, and starts a read unless one is in flight or enough is queued. */
    void fill() {
        if (size() == 0) {
            discard();
        } else if (shared.borrower == this) {
            moveToOwnArray(0);
        }
        if (isReading) {
            return;
        } else if (isEnded || size() >= readAhead) {
            transport.watchForClose();
            return;
        }
        isReading = true;
        if (transport.stream instanceof TlsStream tls) {
            tls.submitReceive(onReceived);
        } else {
            transport.socket.submitReceive(onReceived);
        }
    }

    private void received(@Nullable IoBuffer bytes, @Nullable Throwable failure) {
        isReading = false;
        if (BufferLimitException.in(failure) instanceof BufferLimitException refusal) {
            // The bytes are still in the socket.
            transport.runWhenPoolHas(refusal.neededBytes());
            return;
        }
        try (bytes) {
            if (failure != null) {
                transport.close(failure);
            } else if (bytes == null) {
                isEnded = true;
            } else if (!transport.isClosed()) {
                append(bytes);
            }
        } catch (RuntimeException | Error e) {
            transport.close(e);
        }
        transport.run();
    }

    private void append(IoBuffer bytes) {
        int byteCount = bytes.readableBytes();
        if (size() == 0 && shared.borrower == null && byteCount <= SHARED_BYTES) {
            buffer = shared.buffer.limit(0);
            shared.borrower = this;
        } else if (buffer.capacity() - size() < byteCount) {
            moveToOwnArray(byteCount);
        } else if (buffer.capacity() - buffer.limit() < byteCount) {
            buffer.compact().flip();
        }
        bytes.readBytes(buffer.array(), buffer.arrayOffset() + buffer.limit(), byteCount);
        buffer.limit(buffer.limit() + byteCount);
        arrivals++;
    }

    private void moveToOwnArray(int moreBytes) {
        replace(ByteBuffer.allocate(2 * size() + moreBytes).put(buffer).flip());
    }

    private void replace(ByteBuffer next) {
        buffer = next;
        if (shared.borrower == this) {
            shared.borrower = null;
        }
    }
}
