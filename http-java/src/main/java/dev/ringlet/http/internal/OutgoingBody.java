package dev.ringlet.http.internal;

import dev.ringlet.OrderedCalls;
import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.OperationSlot.BodyOperation;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.WritePendingException;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/** The inside of a {@code BodyWriter}. Any thread may submit a write or the end, and only the loop may do the rest. */
public final class OutgoingBody {
    // A caller that writes until there is no room must stop even if nothing is sent.
    private static final int MAX_DROPPED_PER_TURN = 64 * 1024;

    private enum State {
        OPEN,
        /** The end has been asked for, and waits for a write or has failed. */
        ENDING,
        ENDED
    }

    private final MessageStream stream;
    private final OperationSlot slot;
    private final long length;
    private final @Nullable Check beforeDropping;
    private final Runnable onOver;
    private State state = State.OPEN;
    private @Nullable IOException closedCause;
    private @Nullable Runnable deferredEnd;
    private long written;
    private long droppedBytes;

    /** Makes the output of an upgraded connection. */
    public OutgoingBody(MessageStream stream, OrderedCalls calls) {
        this(stream, calls, MessageStream.UNKNOWN_LENGTH, null, () -> {});
    }

    /**
     * Makes the body of a message.
     *
     * @param beforeDropping null unless the message has no body; it may then fail a write that would be dropped
     * @param onOver runs when this writer has ended the message, or has reset it
     */
    public OutgoingBody(
            MessageStream stream, OrderedCalls calls, long length, @Nullable Check beforeDropping, Runnable onOver) {
        this.stream = stream;
        this.length = length;
        this.beforeDropping = beforeDropping;
        this.onOver = onOver;
        slot = new OperationSlot(calls, WritePendingException::new);
    }

    /** A check that a write must pass, which learns how far the writes are beyond the stated length, if any. */
    public interface Check {
        void run(long excessBytes) throws IOException;
    }

    public boolean hasBody() {
        return beforeDropping == null;
    }

    public Operation<BufResult<IoBuffer>> submitWrite(
            IoBuffer buffer, boolean isAll, Completion<BufResult<IoBuffer>> completion) {
        return slot.submit(() -> new WriteBuffer(buffer, isAll, completion));
    }

    public Operation<@Nullable Void> submitWriteAll(ByteBuffer source, Completion<@Nullable Void> completion) {
        return slot.<@Nullable Void>submit(() -> new WriteArray(source, completion));
    }

    public int tryWrite(ByteBuffer source) throws IOException {
        if (!slot.isFreeFor("tryWrite") || droppedBytes >= MAX_DROPPED_PER_TURN) {
            return 0;
        }
        int byteCount = put(Output.Source.of(source), source.remaining());
        droppedBytes += hasBody() ? 0 : byteCount;
        if (droppedBytes >= MAX_DROPPED_PER_TURN) {
            Loops.post(slot.calls.loop(), () -> droppedBytes = 0);
        }
        return byteCount;
    }

    public void submitEnd(@Nullable Headers trailers, Completion<@Nullable Void> completion) {
        if (!slot.calls.run(() -> end(trailers, completion))) {
            completion.complete(null, new ClosedChannelException());
        }
    }

    /** Ends the message after the waiting write, if any. */
    public void end(@Nullable Headers trailers, Completion<@Nullable Void> completion) {
        state = state == State.OPEN ? State.ENDING : state;
        if (slot.isWaiting()) {
            Runnable earlier = deferredEnd;
            deferredEnd = () -> {
                if (earlier != null) {
                    earlier.run();
                }
                end(trailers, completion);
            };
            return;
        }
        IOException failure = null;
        if (state != State.ENDED && hasBody()) {
            try {
                room(0);
                if (written < length) {
                    throw abort("The body ended after " + written + " of its stated " + length + " bytes", null);
                }
                stream.end(trailers);
                state = State.ENDED;
            } catch (IOException e) {
                failure = e;
            } catch (RuntimeException | Error e) {
                failure = abort("The body could not be ended", e);
            }
            if (failure == null) {
                onOver.run();
            }
        }
        Completion.<@Nullable Void>deliver(completion, null, failure);
    }

    /** Tells whether its user has yet to end it. */
    public boolean isOpen() {
        return state == State.OPEN;
    }

    /** Lets a waiting write go on. */
    public void changed() {
        slot.poll();
        if (deferredEnd instanceof Runnable end && !slot.isWaiting()) {
            deferredEnd = null;
            Loops.runGuarded(end, "The completion of a body's end failed");
        }
    }

    /** Fails the waiting write and later ones. The stream is not asked again. */
    public void close(IOException cause) {
        if (closedCause == null) {
            closedCause = cause;
            changed();
        }
    }

    /** Counts bytes that reached the stream by another way. */
    public void countWritten(long byteCount) {
        written += byteCount;
    }

    /** Returns how many of the bytes may be written now. */
    private int room(int byteCount) throws IOException {
        if (state == State.ENDED) {
            throw new IOException("The body has been ended");
        }
        if (closedCause != null) {
            throw closedCause;
        }
        if (length >= 0 && byteCount > length - written) {
            throw abort("The body is longer than its stated " + length + " bytes", null);
        }
        return Math.min(stream.writable(), byteCount);
    }

    private IOException abort(String reason, @Nullable Throwable failure) {
        IOException cause = new IOException(reason, failure);
        closedCause = cause;
        stream.reset(cause);
        // In a task of its own, since it may close this writer, whose operation is in mid-step.
        Loops.post(slot.calls.loop(), onOver);
        return cause;
    }

    /** Writes as much as there is room for, and returns the count. */
    private int put(Output.Source source, int byteCount) throws IOException {
        if (beforeDropping != null) {
            written += byteCount;
            beforeDropping.run(length < 0 ? written : written - length);
            return byteCount;
        }
        int count = 0;
        for (int part; (count == 0 || count < byteCount) && (part = room(byteCount - count)) > 0; count += part) {
            written += part;
            stream.write(source, part, false);
        }
        return count;
    }

    private abstract class Write<T extends @Nullable Object> extends BodyOperation<T> {
        final int size;
        int count;

        Write(int size, Completion<T> completion) {
            super(slot, completion);
            this.size = size;
        }

        @Override
        void settle(@Nullable Throwable failure) {
            if (failure instanceof Error) {
                var _ = abort("A write failed halfway", failure);
            }
            if (deferredEnd != null && failure instanceof CancellationException) {
                Loops.post(slot.calls.loop(), OutgoingBody.this::changed);
            }
        }
    }

    private final class WriteBuffer extends Write<BufResult<IoBuffer>> {
        private final IoBuffer buffer;
        private final IoBuffer view;
        private final boolean isAll;

        WriteBuffer(IoBuffer buffer, boolean isAll, Completion<BufResult<IoBuffer>> completion) {
            super(buffer.readableBytes(), completion);
            this.buffer = buffer;
            this.isAll = isAll;
            view = buffer.readableView(size, "write");
        }

        @Override
        boolean advance() throws IOException {
            count += size == 0 ? 0 : put(Output.Source.of(view), size - count);
            if (!hasBody()) {
                view.clear();
            }
            return count == size || (count > 0 && !isAll);
        }

        @Override
        void settle(@Nullable Throwable failure) {
            view.close();
            super.settle(failure);
        }

        @Override
        @Nullable
        BufResult<IoBuffer> result(@Nullable IOException failure) {
            return failure == null ? BufResult.of(buffer, count) : isAll ? null : BufResult.failed(buffer, failure);
        }
    }

    private final class WriteArray extends Write<@Nullable Void> {
        private final Output.Source source;

        WriteArray(ByteBuffer bytes, Completion<@Nullable Void> completion) {
            super(bytes.remaining(), completion);
            source = Output.Source.of(bytes);
        }

        @Override
        boolean advance() throws IOException {
            count += put(source, size - count);
            return count == size;
        }

        @Override
        void settle(@Nullable Throwable failure) {
            if (failure instanceof CancellationException && count > 0) {
                var _ = abort("A write was cancelled halfway", null);
            }
            super.settle(failure);
        }

        @Override
        @Nullable
        Void result(@Nullable IOException failure) {
            return null;
        }
    }
}
