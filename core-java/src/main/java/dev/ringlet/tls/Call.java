package dev.ringlet.tls;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/**
 * A user's pending read or write. Views hold the user's buffers until it ends.
 *
 * @param all whether it is a {@code writeAll}, which repeats, and fails with the I/O error itself
 */
record Call<B>(B buffers, List<IoBuffer> views, boolean all, Completion<BufResult<B>> completion) {
    Call {
        completion = Completion.onThisLoop(completion);
    }

    void succeed(Monitor monitor, int count) {
        end(monitor, BufResult.of(buffers, count), null);
    }

    void fail(Monitor monitor, IOException failure) {
        end(monitor, all ? null : BufResult.failed(buffers, failure), all ? failure : null);
    }

    void cancelled(Monitor monitor) {
        end(monitor, null, new CancellationException("the operation was cancelled"));
    }

    void release() {
        views.forEach(IoBuffer::close);
    }

    private void end(Monitor monitor, @Nullable BufResult<B> result, @Nullable Throwable failure) {
        release();
        monitor.complete(completion, result, failure);
    }
}
