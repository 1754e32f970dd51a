package dev.ringlet.io.pipe;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.op.Actions;
import dev.ringlet.io.op.CloseSignal;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One stream of a memory pipe. Thread-safe. */
public record PipeEnd(PipeDirection in, PipeDirection out, CloseSignal closing) implements RentStream {
    public PipeEnd(PipeDirection in, PipeDirection out) {
        this(in, out, new CloseSignal());
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return in.read(buffer, completion);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return out.write(buffer, false, completion);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return out.write(buffer, true, completion);
    }

    @Override
    public Operation<@Nullable Void> submitShutdownOutput(Completion<@Nullable Void> completion) {
        out.shutdown(completion);
        return Operation.<@Nullable Void>finished();
    }

    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        // Both directions close before any completion runs, so that none of them sees a half-closed stream.
        List<Runnable> outcomes = new ArrayList<>(in.closeReader());
        outcomes.addAll(out.closeWriter());
        outcomes.addAll(closing.close());
        outcomes.add(() -> Completion.<@Nullable Void>deliver(completion, null, null));
        Actions.runAll(outcomes);
        return Operation.<@Nullable Void>finished();
    }

    @Override
    public Operation<@Nullable Void> submitAwaitClose(Completion<@Nullable Void> completion) {
        return closing.submitAwait(completion);
    }

    @Override
    public String toString() {
        return "MemoryPipe stream";
    }
}
