package dev.ringlet.loop.op;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Conduit;
import dev.ringlet.driver.Driver;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Steps;
import dev.ringlet.loop.Log;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Moves bytes from one socket to another: through a conduit where the driver has one, and otherwise through a
 * buffer. It holds both lanes, and runs each step on the loop of the end that it touches.
 *
 * <p>However it ends, the source gets the unwritten bytes back for its next read.
 */
final class Transfer extends OutsideOperation<Long> {
    private final Lane source;
    private final Lane sink;
    private final long maxBytes;
    private final Steps steps = new Steps();
    private final Guard<Long> guard = new Guard<>(this::settle);
    // Allocated up front, so that taking bytes back from the conduit cannot fail for lack of memory.
    private final IoBuffer buffer;
    private @Nullable Conduit conduit;
    private int inConduit;
    private long total;

    private Transfer(Lane source, Lane sink, long maxBytes, Completion<Long> completion) {
        super(sink.resource, List.of(source.owner, sink.owner), "transfer", completion);
        this.source = source;
        this.sink = sink;
        this.maxBytes = maxBytes;
        buffer = IoBuffer.allocate((int) Math.min(maxBytes, Conduit.CAPACITY));
    }

    static Operation<Long> submit(Lane source, Lane sink, long maxBytes, Completion<Long> completion) {
        if (maxBytes < 0) {
            throw new IllegalArgumentException("maxBytes must not be negative, but is " + maxBytes);
        }
        Objects.requireNonNull(completion, "completion");
        source.claim();
        boolean holdsSink = false;
        IoOperation<Long> transfer;
        try {
            sink.claim();
            holdsSink = true;
            transfer = source.position != ByteHandle.NO_POSITION
                    ? new FileTransfer(source, sink, maxBytes, completion)
                    : new Transfer(source, sink, maxBytes, completion);
        } catch (RuntimeException | Error refused) {
            if (holdsSink) {
                sink.release();
            }
            source.release();
            throw refused;
        }
        return transfer.attemptOrSubmit();
    }

    @Override
    protected void begin() throws IOException {
        if (sink.shut) {
            throw new ClosedChannelException();
        }
        Driver driver = resource.loop.driver();
        if (driver.getClass() == source.resource.loop.driver().getClass()) {
            conduit = driver.openConduit();
        }
        fill();
    }

    @Override
    protected void abort() {
        steps.cancel();
    }

    private void fill() {
        int wanted = (int) Math.min(maxBytes - total, Conduit.CAPACITY);
        if (wanted == 0) {
            guard.complete(total, null);
        } else if (conduit instanceof Conduit pipe) {
            this.<Integer>step(done -> new Fill(pipe, wanted, done).submit(), count -> {
                inConduit = Math.max(count, 0);
                if (count < 0) {
                    fillBuffer(wanted);
                } else if (count == 0) {
                    guard.complete(total, null);
                } else {
                    drain(pipe);
                }
            });
        } else {
            fillBuffer(wanted);
        }
    }

    private void drain(Conduit pipe) {
        DriverCall.Issue issue = (_, request) -> pipe.drain(request, (ByteHandle) resource.handle(), inConduit);
        DriverCall.Outcome<Integer> sent = count -> {
            resource.countWritten((Integer) count);
            return (Integer) count;
        };
        this.<Integer>step(done -> DriverCall.submit(resource, null, name(), issue, sent, done), count -> {
            inConduit -= count;
            total += count;
            if (inConduit > 0) {
                drain(pipe);
            } else {
                fill();
            }
        });
    }

    private void fillBuffer(int wanted) {
        Lane reader = new Lane(source.resource, source.owner, true, ByteHandle.NO_POSITION);
        this.<BufResult<IoBuffer>>step(
                done -> BufferOperation.submit(reader, name(), buffer, wanted, false, done), read -> {
                    if (read.count() < 0) {
                        guard.complete(total, null);
                    } else {
                        drainBuffer();
                    }
                });
    }

    private void drainBuffer() {
        Lane writer = new Lane(resource, sink.owner, false, ByteHandle.NO_POSITION);
        this.<BufResult<IoBuffer>>step(done -> writer.submit(buffer, done), written -> {
            total += written.count();
            if (buffer.readableBytes() > 0) {
                drainBuffer();
            } else {
                fill();
            }
        });
    }

    private <R> void step(Function<Completion<R>, Operation<R>> submit, Guard.NextStep<R> next) {
        if (steps.isCancelled()) {
            guard.complete(null, new CancellationException());
        } else {
            steps.start(() -> submit.apply(guard.then(next))::cancel);
        }
    }

    @Override
    protected void cleanUp() {
        if (conduit != null) {
            takeBack(conduit);
            conduit.close();
        }
        if (buffer.readableBytes() > 0) {
            ReceiveFeed.of(source.resource).giveBack(buffer);
        } else {
            buffer.close();
        }
        source.release();
        sink.release();
    }

    private void takeBack(Conduit pipe) {
        if (inConduit > 0) {
            Buffers.LENT.lend(buffer, name());
            try {
                pipe.takeBack(buffer, inConduit);
                Buffers.LENT.filled(buffer, inConduit);
            } catch (IOException e) {
                // The stream would go on with a gap in it.
                Log.warn("Closing " + source.resource.subject() + ", since " + inConduit + " bytes were lost", e);
                source.resource.submitClose((_, _) -> {});
            } finally {
                Buffers.LENT.release(buffer);
            }
        }
    }

    /** Fills the conduit, or counts -1 if bytes that were received ahead have to go through the buffer first. */
    private final class Fill extends IoOperation<Integer> {
        private final Conduit pipe;
        private final int wanted;

        Fill(Conduit pipe, int wanted, Completion<Integer> completion) {
            super(source.resource, null, completion);
            this.pipe = pipe;
            this.wanted = wanted;
        }

        @Override
        public String name() {
            return "transfer";
        }

        @Override
        protected boolean issue() {
            if (resource.feed != null && resource.feed.isAhead()) {
                return succeed(-1);
            }
            pipe.fill(this, (ByteHandle) resource.handle(), wanted);
            return true;
        }

        @Override
        protected void counted(int count) throws IOException {
            if (count == 0) {
                resource.checkEndIsClean();
            }
            resource.countRead(Math.max(count, 0));
            succeed(count);
        }

        @Override
        protected void failed(IOException failure) {
            resource.readFailed(failure);
            fail(failure);
        }
    }
}
