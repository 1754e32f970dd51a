package dev.ringlet.io;

import dev.ringlet.io.op.CloseSignal;
import org.jspecify.annotations.Nullable;

/** A two-way stream of bytes. Any thread may use it, with one read and one write in flight at a time. */
public interface RentStream extends RentReader, RentWriter, AsyncCloseable {
    /**
     * Ends the output after the pending write, if any, so that the peer reads the end of the stream. Reading goes on,
     * and later writes fail. It cannot be cancelled.
     */
    Operation<@Nullable Void> submitShutdownOutput(Completion<@Nullable Void> completion);

    /** The future form of {@link #submitShutdownOutput}. */
    default IoFuture<@Nullable Void> shutdownOutputAsync() {
        return IoFuture.<@Nullable Void>start(this::submitShutdownOutput);
    }

    /** Starts {@link #submitShutdownOutput} and ignores its outcome. It never blocks. */
    default void shutdownOutput() {
        submitShutdownOutput((_, _) -> {});
    }

    /**
     * Waits until a close of this stream has begun. It is for a layer that waits for something else on the stream's behalf,
     * such as buffer memory, and must then fail like any pending call. It counts as neither a read nor a write.
     *
     * <p>By default only a cancel ends it. A stream that wraps another passes it on.
     */
    default Operation<@Nullable Void> submitAwaitClose(Completion<@Nullable Void> completion) {
        return new CloseSignal().submitAwait(completion);
    }
}
