package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.RentWriter;
import java.io.IOException;
import java.nio.channels.WritePendingException;
import org.jspecify.annotations.Nullable;

/** The bytes that a {@code BufferedRentWriter} holds, and its calls. Any thread may use it, one call at a time. */
public final class WriteBehind {
    private final RentWriter sink;
    private final @Nullable RentStream stream;
    private final int bufferBytes;
    private final ExclusiveCall.Slot slot = new ExclusiveCall.Slot();
    // Belongs to the pending call.
    private final ByteQueue held = new ByteQueue();

    public WriteBehind(RentWriter sink, @Nullable RentStream stream, int bufferBytes) {
        this.sink = sink;
        this.stream = stream;
        this.bufferBytes = bufferBytes;
    }

    public Operation<BufResult<IoBuffer>> write(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return new Write(buffer, completion).start(WritePendingException::new);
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
