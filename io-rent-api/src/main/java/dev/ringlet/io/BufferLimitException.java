package dev.ringlet.io;

import org.jspecify.annotations.Nullable;

/** Thrown when a buffer would take the {@link BufferPool} past its limit. Closing buffers makes room again. */
public final class BufferLimitException extends IllegalStateException {
    private static final long serialVersionUID = 1L;

    /** See {@link #neededBytes()}. */
    private final int neededBytes;

    BufferLimitException(String message, int neededBytes) {
        super(message);
        this.neededBytes = neededBytes;
    }

    /** Returns the memory that the buffer would have taken, to pass to {@link BufferPool#submitAwaitRoom}. */
    public int neededBytes() {
        return neededBytes;
    }

    /** Returns the refusal that is this failure or one of its causes, or null. A failed {@code receive} may have one. */
    public static @Nullable BufferLimitException in(@Nullable Throwable failure) {
        return failure == null || failure instanceof BufferLimitException
                ? (BufferLimitException) failure
                : in(failure.getCause());
    }
}
