package dev.ringlet.io.adapter;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.op.ByteBufferWrite;
import dev.ringlet.io.op.ByteQueue;
import dev.ringlet.io.op.StreamMemory;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousByteChannel;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.CompletionHandler;
import java.nio.channels.ReadPendingException;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** The channel of {@link RentAdapters#channel}. Thread-safe; handlers run outside its lock. */
public final class StreamChannel implements AsynchronousByteChannel {
    private final RentStream stream;
    private volatile boolean open = true;

    // Guarded by this. A cancelled read leaves the stream's read running, and what that brings waits here.
    private final ByteQueue arrived = new ByteQueue();
    private @Nullable Throwable undelivered;
    private @Nullable Read waiting;
    private boolean reading;

    private record Read(ByteBuffer destination, Completion<Integer> completion) {}

    public StreamChannel(RentStream stream) {
        this.stream = stream;
    }

    @Override
    public <A> void read(ByteBuffer destination, A attachment, CompletionHandler<Integer, ? super A> handler) {
        submitRead(destination, completionOf(attachment, handler));
    }

    @Override
    public Future<Integer> read(ByteBuffer destination) {
        // The future decides a race with cancel only after the bytes have moved, so the channel has to decide it first.
        return new ReadFuture(destination);
    }

    @Override
    public <A> void write(ByteBuffer source, A attachment, CompletionHandler<Integer, ? super A> handler) {
        submitWrite(source, completionOf(attachment, handler));
    }

    @Override
    public Future<Integer> write(ByteBuffer source) {
        return IoFuture.start(done -> submitWrite(source, done));
    }

    @Override
    public boolean isOpen() {
        return open;
    }

    @Override
    public void close() {
        open = false;
        stream.close();
    }

    private Read submitRead(ByteBuffer destination, Completion<Integer> completion) {
        if (destination.isReadOnly()) {
            throw new IllegalArgumentException("cannot read into a read-only buffer");
        }
        Read read = new Read(destination, completion);
        if (!open) {
            Completion.deliver(completion, null, new ClosedChannelException());
            return read;
        }
        int count = -1;
        Throwable failure = null;
        boolean start = false;
        synchronized (this) {
            if (waiting != null) {
                throw new ReadPendingException();
            }
            if (arrived.size() > 0 || !destination.hasRemaining()) {
                count = arrived.moveTo(destination);
            } else if (undelivered != null) {
                failure = undelivered;
                undelivered = null;
            } else {
                waiting = read;
                start = !reading;
                reading = true;
            }
        }
        if (count >= 0) {
            Completion.deliver(completion, count, null);
        } else if (failure != null) {
            Completion.deliver(completion, null, failure);
        } else if (start) {
            fill(Math.min(destination.remaining(), Adapters.CHUNK_BYTES));
        }
        return read;
    }

    private void fill(int byteCount) {
        Guard<IoBuffer> allocation = new Guard<>((buffer, failure) -> {
            if (buffer == null) {
                filled(null, failure);
                return;
            }
            Guard<BufResult<IoBuffer>> read =
                    new Guard<>((result, stopped) -> filled(buffer, failureOf(result, stopped)));
            read.run(() -> stream.submitRead(buffer, read));
        });
        allocation.run(() -> StreamMemory.submitAllocate(stream, byteCount, allocation));
    }

    private void filled(@Nullable IoBuffer buffer, @Nullable Throwable failure) {
        Read read;
        int count = -1;
        synchronized (this) {
            read = waiting;
            waiting = null;
            reading = false;
            if (buffer != null) {
                if (read != null && buffer.readableBytes() > 0) {
                    count = buffer.readBytes(read.destination());
                }
                arrived.append(buffer, buffer.readableBytes());
                buffer.close();
            }
            if (read == null || count >= 0) {
                // A socket reports a reset only once, and then the end of the stream.
                undelivered = failure;
            }
        }
        if (read != null) {
            boolean failed = failure != null && count < 0;
            read.completion().complete(failed ? null : count, failed ? failure : null);
        }
    }

    @SuppressWarnings("ReferenceEquality") // Two reads into equal buffers are still two reads.
    private synchronized boolean withdraw(@Nullable Read read) {
        boolean withdrawn = waiting == read;
        if (withdrawn) {
            waiting = null;
        }
        return withdrawn;
    }

    private Operation<Integer> submitWrite(ByteBuffer source, Completion<Integer> completion) {
        if (!open) {
            Completion.deliver(completion, null, new ClosedChannelException());
            return Operation.finished();
        }
        return new ByteBufferWrite(
                        stream,
                        source,
                        Adapters.CHUNK_BYTES,
                        (sent, failure) -> completion.complete(sent, failureOf(null, failure)))
                .begin();
    }

    private @Nullable Throwable failureOf(@Nullable BufResult<IoBuffer> result, @Nullable Throwable stopped) {
        Throwable failure = result == null ? stopped : result.error();
        return failure instanceof ClosedChannelException && !open ? new AsynchronousCloseException() : failure;
    }

    private static <A> Completion<Integer> completionOf(A attachment, CompletionHandler<Integer, ? super A> handler) {
        Objects.requireNonNull(handler, "handler");
        return (count, failure) -> {
            if (failure == null) {
                handler.completed(count, attachment);
            } else {
                handler.failed(failure, attachment);
            }
        };
    }

    private final class ReadFuture implements Future<Integer> {
        private final IoFuture<Integer> outcome;
        private volatile @Nullable Read read;

        ReadFuture(ByteBuffer destination) {
            outcome = IoFuture.start(done -> {
                read = submitRead(destination, done);
                return Operation.finished();
            });
        }

        @Override
        public boolean cancel(boolean mayInterruptIfRunning) {
            return withdraw(read) ? outcome.cancel(mayInterruptIfRunning) : isCancelled();
        }

        @Override
        public boolean isCancelled() {
            return outcome.isCancelled();
        }

        @Override
        public boolean isDone() {
            return outcome.isDone();
        }

        @Override
        public Integer get() throws InterruptedException, ExecutionException {
            return outcome.get();
        }

        @Override
        public Integer get(long timeout, TimeUnit unit)
                throws InterruptedException, ExecutionException, TimeoutException {
            return outcome.get(timeout, unit);
        }
    }
}
