package dev.ringlet.loop.op;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One read into several buffers, or one write from them. */
final class VectorOperation extends LaneOperation<List<IoBuffer>> {
    // The caller's list goes back in the result, but it may change meanwhile, so the loans are kept apart.
    private final List<IoBuffer> given;
    private final List<IoBuffer> lent = new ArrayList<>();
    private List<IoBuffer> vector = List.of();

    private VectorOperation(Lane lane, List<IoBuffer> given, Completion<BufResult<List<IoBuffer>>> completion) {
        super(lane, completion);
        this.given = given;
    }

    static Operation<BufResult<List<IoBuffer>>> submit(
            Lane lane, List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        VectorOperation operation = new VectorOperation(lane, buffers, completion);
        try {
            for (IoBuffer buffer : buffers) {
                Buffers.LENT.lend(buffer, operation.name());
                operation.lent.add(buffer);
            }
            operation.vector = Buffers.vector(operation.lent, lane.reading);
            if (lane.reading && operation.vector.isEmpty()) {
                throw new IllegalArgumentException("cannot start readv: every buffer is full");
            }
            lane.claim();
        } catch (RuntimeException e) {
            operation.lent.forEach(Buffers.LENT::release);
            throw e;
        }
        return operation.attemptOrSubmit();
    }

    @Override
    public String name() {
        return lane.reading ? "readv" : "writev";
    }

    @Override
    protected boolean issue() throws IOException {
        if (!mayBegin()) {
            return false;
        }
        ByteHandle handle = (ByteHandle) resource.handle();
        if (vector.isEmpty()) {
            return succeed(BufResult.of(given, 0));
        } else if (!lane.reading) {
            handle.writev(this, vector, lane.position);
        } else if (isBehindFeed()) {
            return readFromFeed(vector.getFirst(), Integer.MAX_VALUE);
        } else {
            handle.readv(this, vector, lane.position);
        }
        return true;
    }

    @Override
    protected @Nullable BufResult<List<IoBuffer>> attempt() throws IOException {
        int byteCount = 0;
        for (IoBuffer buffer : vector) {
            byteCount += Buffers.span(buffer, lane.reading);
        }
        int count = mayAttempt(byteCount) ? tryMove() : ByteHandle.WOULD_WAIT;
        return count == ByteHandle.WOULD_WAIT ? null : record(count);
    }

    @Override
    int tryCall(ByteHandle handle) throws IOException {
        return lane.reading
                ? handle.tryReadv(this, vector, lane.position)
                : handle.tryWritev(this, vector, lane.position);
    }

    @Override
    void moved(int count) {
        succeed(record(count));
    }

    private BufResult<List<IoBuffer>> record(int count) {
        int left = count;
        for (IoBuffer buffer : vector) {
            int share = Math.min(left, Buffers.span(buffer, lane.reading));
            Buffers.advance(buffer, share, lane.reading);
            left -= share;
        }
        lane.advance(count);
        return BufResult.of(given, count == 0 && lane.reading ? -1 : count);
    }

    @Override
    protected BufResult<List<IoBuffer>> resultOf(IOException failure) {
        return BufResult.failed(given, failure);
    }

    @Override
    protected void ended(@Nullable Throwable failure) {
        lent.forEach(Buffers.LENT::release);
        lane.release();
    }
}
