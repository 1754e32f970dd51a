package dev.ringlet.loop.op;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Blocking;
import dev.ringlet.io.internal.Settings;
import java.io.EOFException;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A read into one buffer or a write from it, once or until a count is reached. Its lane may reuse it. */
sealed class BufferOperation extends LaneOperation<IoBuffer> permits FileWrite {
    private String name = "";

    @SuppressWarnings("NullAway.Init") // Set by prepare().
    IoBuffer buffer;

    private int wanted;
    private int done;
    private boolean whole;

    BufferOperation(Lane lane, Completion<BufResult<IoBuffer>> completion) {
        super(lane, completion);
    }

    static Operation<BufResult<IoBuffer>> submit(
            Lane lane,
            String name,
            IoBuffer buffer,
            int maxBytes,
            boolean whole,
            Completion<BufResult<IoBuffer>> completion) {
        // A caller that keeps its completion, as the Kotlin bridge does, gets by without a new object.
        BufferOperation operation = lane.last;
        if (operation == null || operation.completion != completion || operation.wasCancelled()) {
            operation = lane.gate == null || lane.reading
                    ? new BufferOperation(lane, completion)
                    : new FileWrite(lane, completion);
        }
        Buffers.LENT.lend(buffer, name);
        int span = Buffers.span(buffer, lane.reading);
        try {
            if (lane.reading && whole) {
                Settings.checkRange("byteCount for this buffer", maxBytes, 0, span);
            } else if (lane.reading && span == 0) {
                throw new IllegalArgumentException("cannot start read: the buffer is full; consume or compact it");
            }
            lane.claim();
        } catch (RuntimeException e) {
            Buffers.LENT.release(buffer);
            throw e;
        }
        if (lane.last != operation) {
            lane.last = operation;
        }
        return operation.prepare(name, buffer, Math.min(maxBytes, span), whole).attemptOrSubmit();
    }

    @SuppressWarnings("ReferenceEquality") // Skipping an unchanged reference skips the collector's write barrier.
    private BufferOperation prepare(String operationName, IoBuffer lent, int byteCount, boolean untilDone) {
        if (name != operationName) {
            name = operationName;
        }
        if (buffer != lent) {
            buffer = lent;
        }
        wanted = byteCount;
        done = 0;
        whole = untilDone;
        return this;
    }

    @Override
    public String name() {
        return name;
    }

    @Override
    protected boolean issue() throws IOException {
        if (!mayBegin()) {
            return false;
        }
        ByteHandle handle = (ByteHandle) resource.handle();
        if (left() == 0) {
            return succeed(BufResult.of(buffer, done));
        } else if (lane.reading && isBehindFeed()) {
            return readFromFeed(buffer, left());
        } else if (skipsCopy()) {
            ((StreamHandle) handle).writeWithoutCopy(this, buffer);
        } else if (movesAtOnce(handle)) {
            return false;
        } else if (lane.reading) {
            handle.read(this, buffer, left(), lane.position);
        } else {
            write(handle);
        }
        return true;
    }

    private boolean movesAtOnce(ByteHandle handle) throws IOException {
        // Only the first try, since a peer that keeps up could otherwise make this call itself without end.
        if (done > 0 || !(handle instanceof StreamHandle stream)) {
            return false;
        }
        int count;
        try {
            count = lane.reading ? stream.readIfCheaper(this, buffer, left()) : stream.writeIfCheaper(this, buffer);
        } catch (IOException failure) {
            note(failure);
            throw failure;
        }
        if (count != ByteHandle.WOULD_WAIT) {
            counted(count);
        }
        return count != ByteHandle.WOULD_WAIT;
    }

    private boolean skipsCopy() {
        return lane.zeroCopyBytes > 0 && left() >= lane.zeroCopyBytes;
    }

    @Override
    protected @Nullable BufResult<IoBuffer> attempt() throws IOException {
        if (skipsCopy() || !mayAttempt(left())) {
            return null;
        }
        BufResult<IoBuffer> result = tryOnce();
        long waitNanos = result == null && completion instanceof Blocking caller ? caller.waitNanos() : 0;
        return waitNanos > 0
                        && ((ByteHandle) resource.handle()).awaitReady(lane.reading, waitNanos)
                        && resource.isOpen()
                ? tryOnce()
                : result;
    }

    final @Nullable BufResult<IoBuffer> tryOnce() throws IOException {
        int count = tryMove();
        return count == ByteHandle.WOULD_WAIT ? null : progress(count);
    }

    @Override
    int tryCall(ByteHandle handle) throws IOException {
        return lane.reading
                ? handle.tryRead(this, buffer, left(), lane.position)
                : handle.tryWrite(this, buffer, lane.position);
    }

    void write(ByteHandle handle) {
        handle.write(this, buffer, lane.position);
    }

    final int left() {
        return wanted - done;
    }

    @Override
    void moved(int count) throws IOException {
        endOrProceed(progress(count));
    }

    /** Records a count of the driver's, and returns the result if the operation is done. */
    private @Nullable BufResult<IoBuffer> progress(int count) throws EOFException {
        if (count > 0 || !lane.reading) {
            return record(count);
        } else if (whole) {
            throw new EOFException(this + ": the stream ended after " + done + " of " + wanted + " bytes");
        }
        return BufResult.of(buffer, -1);
    }

    /** Records progress, and goes on or ends. */
    final void advance(int count) {
        endOrProceed(record(count));
    }

    private @Nullable BufResult<IoBuffer> record(int count) {
        Buffers.advance(buffer, count, lane.reading);
        lane.advance(count);
        done += count;
        return whole && done < wanted ? null : BufResult.of(buffer, done);
    }

    private void endOrProceed(@Nullable BufResult<IoBuffer> result) {
        if (result == null) {
            proceed();
        } else {
            succeed(result);
        }
    }

    @Override
    protected @Nullable BufResult<IoBuffer> resultOf(IOException failure) {
        return whole ? null : BufResult.failed(buffer, failure);
    }

    @Override
    protected void ended(@Nullable Throwable failure) {
        Buffers.LENT.release(buffer);
        lane.release();
    }
}
