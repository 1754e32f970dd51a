package dev.ringlet.io;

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
}
