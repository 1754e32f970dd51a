package dev.ringlet.fs;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentWriter;
import dev.ringlet.loop.op.Lane;
import java.util.List;

/** Writes a {@link RingFile} from front to back. Any thread may use it, one write at a time. It needs no closing. */
public final class SequentialWriter implements RentWriter {
    private final Lane lane;

    SequentialWriter(Lane lane) {
        this.lane = lane;
    }

    /**
     * Returns the offset of the next byte to write, or -1 in a file that appends. After a cancel or a failure it counts
     * exactly what was written.
     */
    public long position() {
        return lane.position();
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return lane.submit(buffer, completion);
    }

    @Override
    public Operation<BufResult<List<IoBuffer>>> submitWritev(
            List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        return lane.submitVector(buffers, completion);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return lane.submitWriteAll(buffer, completion);
    }

    @Override
    public boolean sharesDestination() {
        return lane.position() == ByteHandle.NO_POSITION;
    }
}
