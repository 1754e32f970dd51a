package dev.ringlet.io;

/** Thrown when a buffer would take the {@link BufferPool} past its limit. Closing buffers makes room again. */
public final class BufferLimitException extends IllegalStateException {
    private static final long serialVersionUID = 1L;

    BufferLimitException(String message) {
        super(message);
    }
}
