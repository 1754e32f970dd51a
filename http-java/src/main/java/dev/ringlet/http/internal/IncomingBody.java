package dev.ringlet.http.internal;

import dev.ringlet.OrderedCalls;
import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.OperationSlot.BodyOperation;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.channels.ReadPendingException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** The inside of a {@code BodyReader}. Any thread may submit a read, and only the loop may do the rest. */
public final class IncomingBody {
    // All reads of whole bodies may hold five eighths of the heap, and those beside the one that grows three.
    // Otherwise peers could fill the heap, and then anything could fail.
    private static final long HEAP_EIGHTH = Runtime.getRuntime().maxMemory() / 8;
    private static final int COUNTING_STEP_BYTES = 16 * 1024;
    private static final AtomicLong COLLECTED_BYTES = new AtomicLong();
    private static final AtomicBoolean HAS_WARNED = new AtomicBoolean();

    /** The exchange or call whose body it is. */
    public interface Owner {
        /** Returns the status for a body that is too large: it blames our client for a request, but not for a response. */
        int tooLargeStatus();

        /** Bytes have left the queue. */
        void bodyRead();

        /** The timeout for a pause in a body runs only while a reader is waiting. */
        void setReaderWaiting(boolean isWaiting);

        void readFailed(IOException cause);
    }

    private final BodyQueue queue;
    private final Owner owner;
    private final OperationSlot slot;

    // Bytes that have left the queue, and that no caller has got. They come first.
    private final ByteQueue taken = new ByteQueue();
    private volatile @Nullable Headers trailers;
    private @Nullable IOException closedCause;
    private boolean isEnded;

    public IncomingBody(BodyQueue queue, OrderedCalls calls, Owner owner) {
        this.queue = queue;
        this.owner = owner;
        slot = new OperationSlot(calls, ReadPendingException::new);
    }

    public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return slot.submit(() -> new ReadSome(buffer, completion));
    }

    public Operation<byte @Nullable []> submitReceive(Completion<byte @Nullable []> completion) {
        return slot.<byte @Nullable []>submit(() -> new Receive(completion));
    }

    public Operation<byte[]> submitReadAll(int maxBytes, Completion<byte[]> completion) {
        return slot.submit(() -> new ReadAll(maxBytes, completion));
    }

    public int tryRead(ByteBuffer target) throws IOException {
        return slot.isFreeFor("tryRead") ? take(target::put, target.remaining()) : 0;
    }

    /** Any thread may call it. */
    public Headers trailers() {
        return trailers instanceof Headers arrived ? arrived : new Headers();
    }

    /** Tells whether a read has met the end. */
    public boolean isEnded() {
        return isEnded;
    }

    /** Lets a waiting read go on. */
    public void changed() {
        slot.poll();
    }

    /** Fails the waiting read and later ones, unless the end has been met. */
    public void close(IOException cause) {
        if (closedCause == null && !isEnded) {
            closedCause = cause;
            changed();
        }
    }

    /** Notes the end if the last byte has been taken, so that a close changes nothing though no read has asked again. */
    public void noteEnd() {
        if (!isEnded && queue.size() == 0 && queue.isWhole() && !queue.hasFailed()) {
            isEnded = true;
            trailers = queue.trailers();
        }
    }

    private int queued() throws IOException {
        if (closedCause != null) {
            throw closedCause;
        }
        noteEnd();
        return isEnded ? -1 : queue.readable();
    }

    /** Returns the count, which is 0 if nothing is there yet, or -1 at the end. */
    private int take(ByteQueue.Sink sink, int maxBytes) throws IOException {
        ByteQueue source = taken.size() > 0 ? taken : queue;
        int byteCount = Math.min(source == taken ? taken.size() : queued(), maxBytes);
        if (byteCount > 0) {
            source.read(sink, byteCount);
            afterRead();
        }
        return byteCount;
    }

    private void afterRead() {
        if (closedCause == null) {
            owner.bodyRead();
            noteEnd();
        }
    }

    private void putBack(byte @Nullable [] bytes) {
        if (bytes != null) {
            slot.calls.run(() -> {
                taken.prepend(bytes);
                changed();
            });
        }
    }

    private abstract class Read<T extends @Nullable Object> extends BodyOperation<T> {
        private boolean hasWaited;

        Read(Completion<T> completion) {
            super(slot, completion);
        }

        /** Takes what is there, and tells whether that is all it needs. */
        abstract boolean consume() throws IOException;

        @Override
        final boolean advance() throws IOException {
            boolean isDone = consume();
            if (!isDone && !hasWaited) {
                hasWaited = true;
                owner.setReaderWaiting(true);
            }
            return isDone;
        }

        @Override
        void settle(@Nullable Throwable failure) {
            if (hasWaited && closedCause == null) {
                owner.setReaderWaiting(false);
            }
            if (failure instanceof IOException cause) {
                owner.readFailed(cause);
            }
        }
    }

    private final class ReadSome extends Read<BufResult<IoBuffer>> {
        private final IoBuffer buffer;
        private final IoBuffer view;
        private int count;

        ReadSome(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
            super(completion);
            if (buffer.writableBytes() == 0) {
                throw new IllegalArgumentException("cannot start read: the buffer is full");
            }
            this.buffer = buffer;
            view = buffer.writableView(buffer.writableBytes(), "read");
        }

        @Override
        boolean consume() throws IOException {
            count = take(view::writeBytes, view.writableBytes());
            return count != 0;
        }

        @Override
        void settle(@Nullable Throwable failure) {
            view.close();
            super.settle(failure);
        }

        @Override
        BufResult<IoBuffer> result(@Nullable IOException failure) {
            return failure == null ? BufResult.of(buffer, count) : BufResult.failed(buffer, failure);
        }
    }

    private final class Receive extends Read<byte @Nullable []> {
        private byte @Nullable [] bytes;

        Receive(Completion<byte @Nullable []> completion) {
            super(completion);
        }

        @Override
        boolean consume() throws IOException {
            int byteCount = taken.size() > 0 ? taken.size() : queued();
            if (byteCount > 0) {
                bytes = taken.size() > 0 ? taken.readAll() : queue.readAll();
                afterRead();
            }
            return byteCount != 0;
        }

        @Override
        byte @Nullable [] result(@Nullable IOException failure) {
            return bytes;
        }

        @Override
        public void giveBack(byte @Nullable [] result) {
            putBack(result);
        }
    }

    private final class ReadAll extends Read<byte[]> {
        private final int maxBytes;
        private byte @Nullable [] bytes;
        private int countedBytes;

        ReadAll(int maxBytes, Completion<byte[]> completion) {
            super(completion);
            this.maxBytes = maxBytes;
        }

        @Override
        boolean consume() throws IOException {
            try {
                return collect();
            } catch (OutOfMemoryError e) {
                throw giveUp(e);
            }
        }

        /** What it holds grows with what arrives, not with what the peer has announced. */
        private boolean collect() throws IOException {
            while (true) {
                int byteCount = queued();
                if (Math.max(byteCount, 0) > maxBytes - taken.size()) {
                    throw new HttpException(owner.tooLargeStatus(), "The body exceeds " + maxBytes + " bytes");
                }
                if (byteCount <= 0) {
                    bytes = byteCount < 0 ? taken.readAll() : null;
                    return bytes != null;
                }
                if (taken.size() == 0) {
                    taken.prepend(queue.readAll());
                } else {
                    queue.read(taken::append, byteCount);
                }
                afterRead();
                int uncounted = taken.size() - countedBytes;
                if (uncounted >= COUNTING_STEP_BYTES) {
                    countedBytes += uncounted;
                    long total = COLLECTED_BYTES.addAndGet(uncounted);
                    if (total > 5 * HEAP_EIGHTH || total - countedBytes > 3 * HEAP_EIGHTH) {
                        throw giveUp(null);
                    }
                }
            }
        }

        /** Lets go of the bytes, so later reads must fail too. */
        private IOException giveUp(@Nullable OutOfMemoryError cause) {
            int byteCount = taken.size();
            taken.clear();
            IOException failure =
                    new HttpException(503, "The heap has no room for a body of over " + byteCount + " bytes");
            failure.initCause(cause);
            owner.setReaderWaiting(false);
            closedCause = failure;
            Loops.LOG.log(
                    HAS_WARNED.getAndSet(true) ? Level.DEBUG : Level.WARNING, failure.getMessage() + "; raise -Xmx");
            return failure;
        }

        @Override
        void settle(@Nullable Throwable failure) {
            if (countedBytes > 0) {
                COLLECTED_BYTES.addAndGet(-countedBytes);
            }
            super.settle(failure);
        }

        @Override
        byte @Nullable [] result(@Nullable IOException failure) {
            return bytes;
        }

        @Override
        public void giveBack(byte[] result) {
            putBack(result);
        }
    }
}
