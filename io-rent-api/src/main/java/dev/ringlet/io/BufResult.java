package dev.ringlet.io;

import dev.ringlet.io.internal.Settings;
import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The outcome of a read or write: the buffer, back with its owner, and a byte count or a failure. Immutable.
 *
 * @param <B> an {@link IoBuffer}, or a list of them
 */
public final class BufResult<B> {
    private final B buffer;
    private final int count;
    private final @Nullable IOException error;

    private BufResult(B buffer, int count, @Nullable IOException error) {
        this.buffer = buffer;
        this.count = count;
        this.error = error;
    }

    /** Returns the result of moving {@code count} bytes, or of the end of the stream if it is -1. */
    public static <B> BufResult<B> of(B buffer, int count) {
        return new BufResult<>(buffer, Settings.checkRange("count", count, -1, Integer.MAX_VALUE), null);
    }

    /** Returns the result of a failed operation. */
    public static <B> BufResult<B> failed(B buffer, IOException error) {
        return new BufResult<>(buffer, 0, Objects.requireNonNull(error, "error"));
    }

    /**
     * Returns the number of bytes moved, or -1 at the end of the stream.
     *
     * @throws IOException the operation's failure, so that it cannot be overlooked
     */
    public int count() throws IOException {
        if (error != null) {
            throw error;
        }
        return count;
    }

    /** Returns the buffer that was submitted. It shows what arrived or what is unsent, after a failure too. */
    public B buffer() {
        return buffer;
    }

    /** Returns the failure, or null. */
    public @Nullable IOException error() {
        return error;
    }

    /**
     * Tells whether a read met the end of the stream.
     *
     * @return false after a failure; see {@link #error()}
     */
    public boolean isEof() {
        return count < 0;
    }

    /** Returns {@link #count()}, for Kotlin's {@code val (count, buffer) = result}. */
    public int component1() throws IOException {
        return count();
    }

    /** Returns {@link #buffer()}, for Kotlin's {@code val (count, buffer) = result}. */
    public B component2() {
        return buffer;
    }

    @Override
    public String toString() {
        return "BufResult[" + (error != null ? error : isEof() ? "end of stream" : count + " bytes") + "]";
    }
}
