package dev.ringlet.io;

import dev.ringlet.io.internal.Settings;
import java.io.IOException;
import java.nio.channels.WritePendingException;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * Gathers small writes, and passes them to another writer when they no longer fit or on {@link #submitFlush}. Any
 * thread may use it, one write or flush at a time: a second throws {@link WritePendingException}.
 *
 * <p>A byte consumed from the caller's buffer is either sent or held here. A cancelled or failed call keeps what is
 * unsent for the next flush.
 *
 * <p>It holds pooled memory only during a call, so it needs no closing. Flush it, then close the sink.
 */
public final class BufferedRentWriter implements RentWriter {
    private final RentWriter sink;
    private final int bufferBytes;
    private final AtomicBoolean pending = new AtomicBoolean();
    // Belongs to the pending call.
    private final ByteQueue held = new ByteQueue();

    /** Holds up to 8 KiB. */
    public BufferedRentWriter(RentWriter sink) {
        this(sink, BufferedRentReader.DEFAULT_BUFFER_BYTES);
    }

    /**
     * Holds up to {@code bufferBytes}. A larger write goes straight to the sink, after what is held.
     *
     * @param bufferBytes from 1 to 256 MiB
     */
    public BufferedRentWriter(RentWriter sink, int bufferBytes) {
        this.sink = Objects.requireNonNull(sink, "sink");
        this.bufferBytes = Settings.checkRange("bufferBytes", bufferBytes, 1, BufferedRentReader.MAX_BYTES);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return new Write(buffer, completion).start(WritePendingException::new);
    }

    /** Writes everything that is held to the sink. It fails with the I/O error itself. */
    public Operation<@Nullable Void> submitFlush(Completion<@Nullable Void> completion) {
        return new Call<@Nullable Void>(completion) {
            @Override
            void advance(int moved) {
                if (flushed()) {
                    succeed(null);
                }
            }
        }.start(WritePendingException::new);
    }

    /** The future form of {@link #submitFlush}. */
    public IoFuture<@Nullable Void> flushAsync() {
        return IoFuture.<@Nullable Void>start(this::submitFlush);
    }

    private abstract class Call<T extends @Nullable Object> extends SoleCall<T> {
        // A copy of what is held, while the sink works on it.
        private @Nullable IoBuffer leaving;

        Call(Completion<T> completion) {
            super(pending, completion);
        }

        /** Returns true if nothing is held, and otherwise starts a step that sends some of it. */
        final boolean flushed() {
            if (leaving == null && held.size() > 0) {
                leaving = IoBuffer.allocate(held.size());
                held.copyTo(leaving);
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
            super(completion);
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
