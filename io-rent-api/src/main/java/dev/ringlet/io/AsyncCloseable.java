package dev.ringlet.io;

import org.jspecify.annotations.Nullable;

/** Something that closes in the background. Any thread may close it, any number of times. */
public interface AsyncCloseable extends AutoCloseable {
    /**
     * Closes, and completes when pending operations have ended and the descriptor is gone. Those operations, and later
     * ones, fail with {@link java.nio.channels.ClosedChannelException}. Closing cannot be cancelled.
     */
    Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion);

    /** The future form of {@link #submitClose}. */
    default IoFuture<@Nullable Void> closeAsync() {
        return IoFuture.<@Nullable Void>start(this::submitClose);
    }

    /** Starts {@link #submitClose} and ignores its outcome. It never blocks a loop. */
    @Override
    default void close() {
        submitClose((_, _) -> {});
    }
}
