package dev.ringlet.http.h1;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ringlet.http.HttpException;
import java.nio.ByteBuffer;

/** Finds the end of the line at a buffer's position, looking at each byte once however the bytes arrive. */
final class LineScanner {
    static final int CRLF_BYTES = 2;
    static final int INCOMPLETE = -1;
    static final int TOO_LONG = -2;

    private final boolean acceptsBareLf;
    private int scanned;

    LineScanner() {
        this(false);
    }

    /** With {@code acceptsBareLf}, for a response's head, the caller finds the next line with {@link #nextLine}. */
    LineScanner(boolean acceptsBareLf) {
        this.acceptsBareLf = acceptsBareLf;
    }

    /**
     * Returns the index of the line's CR, {@link #INCOMPLETE} or {@link #TOO_LONG}. The caller then consumes the line. A
     * bare LF is refused, since a proxy in front may have ended the line elsewhere.
     */
    int lineEnd(ByteBuffer input, int maxBytes) throws HttpException {
        int start = input.position();
        int limit = Math.max(maxBytes, 0) + CRLF_BYTES;
        int to = start + Math.min(input.remaining(), limit);
        int lineFeed = indexOf(input, '\n', start + scanned, to);
        if (lineFeed == to) {
            scanned = to - start;
            return scanned == limit ? TOO_LONG : INCOMPLETE;
        }
        scanned = 0;
        if (lineFeed == start || input.get(lineFeed - 1) != '\r') {
            if (acceptsBareLf) {
                return lineFeed;
            }
            throw new HttpException(400, "A line must end with CR LF");
        }
        return lineFeed - 1;
    }

    /** Returns the index behind a line that ends at {@code end}. */
    static int nextLine(ByteBuffer input, int end) {
        return end + (input.get(end) == '\r' ? CRLF_BYTES : 1);
    }

    static int at(ByteBuffer input, int index) {
        return input.get(index) & 0xff;
    }

    /** Returns the index of the first such character in the range, or {@code to} if there is none. */
    static int indexOf(ByteBuffer input, char character, int from, int to) {
        int index = from;
        while (index < to && input.get(index) != character) {
            index++;
        }
        return index;
    }

    /** Tells whether the bytes at {@code from} spell the ASCII text. */
    static boolean matches(ByteBuffer input, int from, String text) {
        if (input.limit() - from < text.length()) {
            return false;
        }
        for (int index = 0; index < text.length(); index++) {
            if (input.get(from + index) != text.charAt(index)) {
                return false;
            }
        }
        return true;
    }

    /** Returns the range as text, which is one of the {@code usual} strings if it can be. */
    static String latin1(ByteBuffer input, int from, int to, String[] usual) {
        for (String text : usual) {
            if (text.length() == to - from && matches(input, from, text)) {
                return text;
            }
        }
        return latin1(input, from, to);
    }

    static String latin1(ByteBuffer input, int from, int to) {
        byte[] bytes = new byte[to - from];
        input.get(from, bytes);
        return new String(bytes, ISO_8859_1);
    }
}
