package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferedRentWriter;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.RentWriter;
import dev.ringlet.io.internal.Handles;
import dev.ringlet.io.internal.LoopContext;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.channels.WritePendingException;
import org.jspecify.annotations.Nullable;

/**
 * The bytes that a {@link BufferedRentWriter} holds, and its calls. Any thread may use it, one call at a time.
 *
 * <p>An {@code offer} serves a write that fits, with no operation. In any other case it changes nothing and says so, and the
 * caller submits the write.
 */
public final class WriteBehind {
    private static final VarHandle OF_WRITER =
            Handles.field(MethodHandles.lookup(), BufferedRentWriter.class, "held", WriteBehind.class);

    public final RentWriter sink;
    private final @Nullable RentStream stream;
    private final int bufferBytes;
    private final Slot slot = new Slot();
    // Belongs to the pending call, or else to the holder of the slot's lock.
    private final ByteQueue held = new ByteQueue();

    public WriteBehind(RentWriter sink, @Nullable RentStream stream, int bufferBytes) {
        this.sink = sink;
        this.stream = stream;
        this.bufferBytes = bufferBytes;
    }

    public static WriteBehind of(BufferedRentWriter writer) {
        return (WriteBehind) OF_WRITER.get(writer);
    }

    /** Takes all the readable bytes, or returns null. It draws on the task's budget. */
    public @Nullable BufResult<IoBuffer> offer(IoBuffer buffer) {
        return hold(buffer, LoopContext.current());
    }

    /** Takes all the bytes from a thread that may block, or returns false. */
    public boolean offer(byte[] source, int offset, int byteCount) {
        if (!lockIfFits(byteCount)) {
            return false;
        }
        try {
            held.append(source, offset, byteCount);
            return true;
        } finally {
            slot.unlock();
        }
    }

    /** Takes a byte from a thread that may block, or returns false. */
    public boolean offer(byte value) {
        if (!lockIfFits(1)) {
            return false;
        }
        try {
            held.append(value);
            return true;
        } finally {
            slot.unlock();
        }
    }

    public Operation<BufResult<IoBuffer>> write(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return writesAtOnce(buffer, completion)
                ? Operation.finished()
                : new Write(buffer, completion).start(WritePendingException::new);
    }

    /** Completes a write of all the readable bytes if they fit, and tells whether it did. */
    public boolean writesAtOnce(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        BufResult<IoBuffer> result = LoopContext.deliversAtOnce() ? hold(buffer, null) : null;
        if (result != null) {
            Completion.deliver(completion, result, null);
        }
        return result != null;
    }

    public Operation<@Nullable Void> flush(Completion<@Nullable Void> completion) {
        return new Call<@Nullable Void>("flush", completion) {
            @Override
            void advance(int moved) {
                if (flushed()) {
                    this.<@Nullable Void>stepThen(sink::submitFlush, this::succeed);
                }
            }
        }.start(WritePendingException::new);
    }

    private boolean lockIfFits(int byteCount) {
        if (!slot.lockIfIdle()) {
            return false;
        }
        if (byteCount <= bufferBytes - held.size()) {
            return true;
        }
        slot.unlock();
        return false;
    }

    private @Nullable BufResult<IoBuffer> hold(IoBuffer buffer, @Nullable LoopContext payer) {
        if (buffer.isLent() || buffer.isClosed()) {
            return null;
        }
        int byteCount = buffer.readableBytes();
        if (!lockIfFits(byteCount)) {
            return null;
        }
        try {
            if (!TaskBudget.spend(payer)) {
                return null;
            }
            BufResult<IoBuffer> result = BufResult.of(buffer, byteCount);
            held.append(buffer, byteCount);
            return result;
        } catch (OutOfMemoryError reportedByTheOperation) {
            return null;
        } finally {
            slot.unlock();
        }
    }

    private abstract class Call<T extends @Nullable Object> extends ExclusiveCall<T> {
        // A copy of what is held, while the sink works on it.
        private @Nullable IoBuffer leaving;

        Call(String name, Completion<T> completion) {
            super(name, slot, completion);
        }

        /** Returns true if nothing is held, and otherwise starts a step towards sending it. */
        final boolean flushed() {
            if (leaving == null && held.size() > 0) {
                if (!(allocateOrWait(stream, held.size(), held.size()) instanceof IoBuffer copy)) {
                    return false;
                }
                held.copyTo(copy);
                leaving = copy;
            }
            IoBuffer unsent = leaving;
            if (unsent != null && unsent.readableBytes() > 0) {
                step(next -> sink.submitWrite(unsent, next));
                return false;
            }
            settle();
            return true;
        }

        @Override
        final void settle() {
            if (leaving != null) {
                held.skip(leaving.capacity() - leaving.readableBytes());
                leaving.close();
                leaving = null;
            }
        }
    }

    private final class Write extends Call<BufResult<IoBuffer>> {
        private final IoBuffer buffer;
        private final IoBuffer view;

        Write(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
            super("write", completion);
            this.buffer = buffer;
            view = buffer.readableView(buffer.readableBytes(), "write");
        }

        @Override
        void advance(int moved) {
            int size = view.capacity();
            if (view.readableBytes() < size) {
                succeed(BufResult.of(buffer, moved));
            } else if (size <= bufferBytes - held.size() || flushed()) {
                if (size > bufferBytes) {
                    step(next -> sink.submitWrite(view, next));
                } else {
                    held.append(view, size);
                    succeed(BufResult.of(buffer, size));
                }
            }
        }

        @Override
        BufResult<IoBuffer> resultOf(IOException failure) {
            return BufResult.failed(buffer, failure);
        }

        @Override
        void endLoan() {
            view.close();
        }
    }
}
