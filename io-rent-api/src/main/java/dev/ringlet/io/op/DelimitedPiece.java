package dev.ringlet.io.op;

import java.io.EOFException;
import java.io.IOException;
import java.net.ProtocolException;
import org.jspecify.annotations.Nullable;

/** Bytes that end with a delimiter. */
abstract class DelimitedPiece<T extends @Nullable Object> extends Piece<T> {
    private final String noun;

    private DelimitedPiece(String name, String noun) {
        super(name, "maxBytes", true);
        this.noun = noun;
    }

    final void checkLength(int length, int limit) throws ProtocolException {
        if (length > limit) {
            throw new ProtocolException(name + ": the " + noun + " is longer than the limit of " + limit + " bytes");
        }
    }

    /** Text that ends with LF, CRLF or the stream. */
    static final class Line extends DelimitedPiece<@Nullable String> {
        Line() {
            super("readLine", "line");
        }

        @Override
        int measure(ByteQueue bytes, int limit, int seenBytes, boolean atEnd) throws IOException {
            int at = bytes.indexOf((byte) '\n', seenBytes);
            if (at >= 0) {
                checkLength(withoutCarriageReturn(bytes, at), limit);
                return at + 1;
            }
            int size = bytes.size();
            checkLength(atEnd ? size : withoutCarriageReturn(bytes, size), limit);
            return atEnd && size > 0 ? size : UNKNOWN;
        }

        @Override
        String decode(ByteQueue bytes, int byteCount, int limit) {
            int last = byteCount - 1;
            return bytes.text(bytes.get(last) == '\n' ? withoutCarriageReturn(bytes, last) : byteCount);
        }

        private static int withoutCarriageReturn(ByteQueue bytes, int length) {
            return length > 0 && bytes.get(length - 1) == '\r' ? length - 1 : length;
        }
    }

    /** The bytes before a delimiter of the caller's. */
    static final class Until extends DelimitedPiece<byte @Nullable []> {
        private final byte[] delimiter;

        Until(byte[] delimiter) {
            super("readUntil", "frame");
            this.delimiter = delimiter;
        }

        @Override
        int measure(ByteQueue bytes, int limit, int seenBytes, boolean atEnd) throws IOException {
            int at = bytes.indexOf(delimiter, Math.max(0, seenBytes - delimiter.length + 1));
            if (at >= 0) {
                checkLength(at, limit);
                return at + delimiter.length;
            }
            int size = bytes.size();
            checkLength(size - delimiter.length + 1, limit);
            if (atEnd && size > 0) {
                throw new EOFException("readUntil: the stream ended after " + size + " bytes with no delimiter");
            }
            return UNKNOWN;
        }

        @Override
        byte[] decode(ByteQueue bytes, int byteCount, int limit) {
            return bytes.peek(0, byteCount - delimiter.length);
        }

        @Override
        Until snapshot() {
            return new Until(delimiter.clone());
        }
    }
}
