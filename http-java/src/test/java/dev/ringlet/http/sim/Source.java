package dev.ringlet.http.sim;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import java.io.IOException;
import java.util.concurrent.CancellationException;

/** The streamed body of a request. Its reads complete on any thread. */
final class Source extends Actor implements RentReader {
    /** When its last read ended, or {@link #NOT_WAITING} during one. */
    long idleSince;

    private final int mishapAt;
    private int offset;
    private boolean isSilenceOver;

    Source(Run run, Plan plan) {
        super(run, plan);
        mishapAt = world.between(0, plan.upload.size());
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        world.check(idleSince != NOT_WAITING, this, "got a second read during the first");
        idleSince = NOT_WAITING;
        IoBuffer view = buffer.writableView(buffer.writableBytes());
        Completion<BufResult<IoBuffer>> done = (result, failure) -> {
            view.close();
            idleSince = run.machine.now();
            completion.complete(result, failure);
        };
        Runnable fill = () -> {
            if (!view.isClosed()) {
                done.complete(fill(buffer, view), null);
            }
        };
        if (plan.mishap == Plan.Mishap.SOURCE_IS_SILENT && offset >= mishapAt && !isSilenceOver) {
            isSilenceOver = true;
            thenAfter(Run.SILENCE, fill);
        } else {
            then(fill);
        }
        return () -> {
            if (!view.isClosed()) {
                done.complete(null, new CancellationException());
            }
        };
    }

    private BufResult<IoBuffer> fill(IoBuffer buffer, IoBuffer view) {
        if (plan.mishap == Plan.Mishap.SOURCE_FAILS && offset >= mishapAt) {
            return BufResult.failed(buffer, new IOException("the source failed"));
        }
        int count = Math.min(plan.upload.pieceAt(offset, world), view.writableBytes());
        view.writeBytes(Body.NOISE, plan.upload.start() + offset, count);
        offset += count;
        return BufResult.of(buffer, count == 0 ? -1 : count);
    }

    @Override
    public String toString() {
        return "the source of " + plan;
    }
}
