package dev.ringlet.io.pipe;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Lending;
import dev.ringlet.io.op.Actions;
import dev.ringlet.io.op.ByteQueue;
import java.io.IOException;
import java.net.SocketException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ReadPendingException;
import java.nio.channels.WritePendingException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/** One direction of a {@link MemoryPipe}. Thread-safe; completions run outside its lock. */
public final class PipeDirection {
    private static final Lending<IoBuffer> BUFFERS = Lending.of(IoBuffer.class);

    private final int capacityBytes;
    private final ByteQueue bytes = new ByteQueue();
    private final List<Completion<@Nullable Void>> shutdowns = new ArrayList<>();
    private final List<Runnable> outcomes = new ArrayList<>();
    private @Nullable Call read;
    private @Nullable Call write;
    // The call whose start or cancel is being applied, if any.
    private @Nullable Call acting;
    private boolean ended;
    private boolean readerClosed;
    private boolean writerClosed;

    public PipeDirection(int capacityBytes) {
        this.capacityBytes = capacityBytes;
    }

    Operation<BufResult<IoBuffer>> read(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        Call call = new Call("read", buffer, BUFFERS.viewForRead(buffer), false, completion);
        update(() -> {
            if (read != null) {
                call.view.close();
                throw new ReadPendingException();
            }
            read = call;
            acting = call;
        });
        return call;
    }

    Operation<BufResult<IoBuffer>> write(IoBuffer buffer, boolean all, Completion<BufResult<IoBuffer>> completion) {
        String name = all ? "writeAll" : "write";
        IoBuffer view = buffer.readableView(buffer.readableBytes(), name);
        Call call = new Call(name, buffer, view, all, completion);
        update(() -> {
            if (write != null) {
                view.close();
                throw new WritePendingException();
            }
            write = call;
            acting = call;
        });
        return call;
    }

    void shutdown(Completion<@Nullable Void> completion) {
        update(() -> shutdowns.add(Completion.<@Nullable Void>onThisLoop(completion)));
    }

    /** Returns the completions that are now due. */
    List<Runnable> closeReader() {
        return apply(() -> readerClosed = true);
    }

    /** Returns the completions that are now due. */
    List<Runnable> closeWriter() {
        return apply(() -> writerClosed = true);
    }

    private void update(Runnable change) {
        Actions.runAll(apply(change));
    }

    private synchronized List<Runnable> apply(Runnable change) {
        change.run();
        serveWrite();
        serveRead();
        // Again, for the room that the read made, and then for the end that a finished write lets through.
        serveWrite();
        serveRead();
        List<Runnable> due = List.copyOf(outcomes);
        outcomes.clear();
        acting = null;
        return due;
    }

    // If another's completion threw into a read or write, its caller would take that for a refusal of a call that goes
    // on.
    private void addOutcome(@Nullable Call of, Runnable outcome) {
        outcomes.add(acting == null || acting == of ? outcome : () -> Actions.runForAnother(outcome));
    }

    private void serveRead() {
        if (read == null) {
            return;
        }
        if (readerClosed) {
            read.fail(new ClosedChannelException());
        } else if (bytes.size() > 0) {
            read.succeed(bytes.moveTo(read.view));
        } else if (ended || writerClosed) {
            read.succeed(-1);
        }
    }

    private void serveWrite() {
        if (write != null) {
            if (ended || writerClosed) {
                write.fail(new ClosedChannelException());
            } else if (readerClosed) {
                write.fail(new SocketException("write: the other end of the pipe is closed"));
            } else {
                IoBuffer view = write.view;
                bytes.append(view, Math.min(view.readableBytes(), capacityBytes - bytes.size()));
                int sent = view.capacity() - view.readableBytes();
                if (sent == view.capacity() || (sent > 0 && !write.all)) {
                    write.succeed(sent);
                }
            }
        }
        if (write == null && !shutdowns.isEmpty()) {
            ended = true;
            IOException failure = writerClosed ? new ClosedChannelException() : null;
            for (Completion<@Nullable Void> waiter : shutdowns) {
                addOutcome(null, () -> Completion.<@Nullable Void>deliver(waiter, null, failure));
            }
            shutdowns.clear();
        }
    }

    private final class Call implements Operation<BufResult<IoBuffer>> {
        final IoBuffer view;
        final boolean all;
        private final String name;
        private final IoBuffer buffer;
        private final Completion<BufResult<IoBuffer>> completion;

        Call(String name, IoBuffer buffer, IoBuffer view, boolean all, Completion<BufResult<IoBuffer>> completion) {
            this.name = name;
            this.buffer = buffer;
            this.view = view;
            this.all = all;
            this.completion = Completion.onThisLoop(completion);
        }

        @Override
        public void cancel() {
            update(() -> {
                if (read == this || write == this) {
                    acting = this;
                    end(null, new CancellationException("the operation was cancelled"));
                }
            });
        }

        @Override
        public String toString() {
            return name + " of a MemoryPipe";
        }

        void succeed(int count) {
            end(BufResult.of(buffer, count), null);
        }

        void fail(IOException failure) {
            end(all ? null : BufResult.failed(buffer, failure), all ? failure : null);
        }

        private void end(@Nullable BufResult<IoBuffer> result, @Nullable Throwable failure) {
            if (read == this) {
                read = null;
            } else {
                write = null;
            }
            view.close();
            addOutcome(this, () -> Completion.deliver(completion, result, failure));
        }
    }
}
