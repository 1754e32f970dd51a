package dev.ringlet.io.op;

import dev.ringlet.io.internal.Settings;
import java.io.EOFException;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * A kind of thing that a buffered reader cuts from the front of its bytes, such as a line or a number. It has no state, so
 * a call whose bytes are there needs no object. Each call brings a {@code limit}: its count of bytes, or the most that it
 * accepts.
 */
public abstract class Piece<T extends @Nullable Object> {
    /** What {@link #measure} returns if the bytes do not show where the piece ends. */
    static final int UNKNOWN = -1;

    final String name;
    final boolean isConsumed;

    private final String limitName;

    Piece(String name, String limitName, boolean isConsumed) {
        this.name = name;
        this.limitName = limitName;
        this.isConsumed = isConsumed;
    }

    /**
     * Returns the length of the next piece with its framing, which may be more than has arrived, or {@link #UNKNOWN}. At the
     * end of the stream the piece is whole, or else {@code UNKNOWN} stands for a result of null.
     *
     * @param seenBytes how many bytes there were when this call last measured
     * @throws IOException if the piece is too long, malformed or cut short
     */
    abstract int measure(ByteQueue bytes, int limit, int seenBytes, boolean atEnd) throws IOException;

    /** Makes the result of the piece that was measured, and consumes nothing. It is not null. */
    abstract T decode(ByteQueue bytes, int byteCount, int limit);

    /** If the result is an array of all the piece's bytes from some index on, returns that index, and otherwise -1. */
    int payloadStart(ByteQueue bytes) {
        return -1;
    }

    /** Returns this piece for a call that waits, and so must not see later changes to its caller's arguments. */
    Piece<T> snapshot() {
        return this;
    }

    final int checkLimit(int limit) {
        return Settings.checkRange(limitName, limit, 0, ByteQueue.MAX_BYTES);
    }

    final int unlessCutShort(ByteQueue bytes, int byteCount, boolean atEnd) throws EOFException {
        if (atEnd && bytes.size() < byteCount) {
            throw new EOFException(name + ": the stream ended after " + bytes.size() + " of " + byteCount + " bytes");
        }
        return byteCount;
    }
}
