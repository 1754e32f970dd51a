package dev.ringlet.os;

import dev.ringlet.EventLoop;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentWriter;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.Lane;
import dev.ringlet.loop.op.Opening;
import dev.ringlet.loop.op.Resource;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The write end of a pipe, or standard output or error. It belongs to one loop. Any thread may use it, one write at a
 * time. On the NIO driver, a cancel cannot stop the piece of up to 8 KiB that a standard stream has begun. If that is
 * blocked, it counts as written after 100 ms, and leaves ahead of later ones unless the process ends first.
 */
public final class OutputPipe implements RentWriter, AsyncCloseable {
    private final Resource resource;
    private final Lane lane;

    OutputPipe(Resource resource, ByteHandle handle) {
        this.resource = resource;
        resource.adopt(handle);
        lane = new Lane(resource, this, false, ByteHandle.NO_POSITION);
        resource.closeWhenDropped(this, resource.subject());
    }

    /** Opens standard output. Closing it leaves the process's own descriptor open. After a cancel it is closed. */
    public static Operation<OutputPipe> submitOpenStandardOutput(EventLoop loop, Completion<OutputPipe> completion) {
        return submitOpen(loop, 1, "standard output", completion);
    }

    /** The future form of {@link #submitOpenStandardOutput}. */
    public static IoFuture<OutputPipe> openStandardOutputAsync(EventLoop loop) {
        return IoFuture.start(done -> submitOpenStandardOutput(loop, done));
    }

    /** As {@link #submitOpenStandardOutput}, for standard error. */
    public static Operation<OutputPipe> submitOpenStandardError(EventLoop loop, Completion<OutputPipe> completion) {
        return submitOpen(loop, 2, "standard error", completion);
    }

    /** The future form of {@link #submitOpenStandardError}. */
    public static IoFuture<OutputPipe> openStandardErrorAsync(EventLoop loop) {
        return IoFuture.start(done -> submitOpenStandardError(loop, done));
    }

    private static Operation<OutputPipe> submitOpen(
            EventLoop loop, int descriptor, String name, Completion<OutputPipe> completion) {
        Opening.Opener<OutputPipe> open =
                resource -> new OutputPipe(resource, resource.loop().driver().openStandard(descriptor));
        return Opening.submit(Loop.unwrap(loop), "open", name, open, completion);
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
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        return resource.submitClose(completion);
    }
}
