package dev.ringlet.http.h1;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.MessageStream;
import java.nio.ByteBuffer;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Moves one message's body from a connection's input to its queue.   */
final class BodyDecoder {
    static final long CHUNKED = MessageStream.UNKNOWN_LENGTH;
    /** The length of a body that ends with the connection, which the caller must notice. */
    static final long UNTIL_CLOSE = Long.MAX_VALUE;

    private static final int MAX_SIZE_LINE = 256;
    private static final String TOKEN = "[-!#$%&'*+.^_`|~0-9A-Za-z]++";
    private static final String QUOTED = "\"(?:[\\t !#-\\[\\]-~\\x80-\\xff]|\\\\[\\t -~\\x80-\\xff])*+\"";
    private static final Pattern EXTENSIONS = Pattern.compile(
            "(?:[ \\t]*+;[ \\t]*+" + TOKEN + "(?:[ \\t]*+=[ \\t]*+(?:" + TOKEN + "|" + QUOTED + "))?)*+");
    private static final Pattern ANY_EXTENSIONS = Pattern.compile("[ \\t]*+(?:;[^\\r]*+)?");

    private enum Part {
        SIZE,
        DATA,
        DATA_END,
        TRAILERS,
        DONE
    }

    private final LineScanner lines = new LineScanner();
    private final HeadLimits limits;
    private final boolean isChunked;
    private final boolean isLenient;
    private @Nullable FieldParser trailerParser;
    private @Nullable Headers trailers;
    private Part part;
    private long bytesLeft;
    /** The number of bytes of data so far. */
    long arrived;

    /** With {@code isLenient}, for responses, blanks and any extensions may follow a chunk's size, and trailers are read as headers are. */
    BodyDecoder(long length, HeadLimits limits, boolean isLenient) {
        this.limits = limits;
        this.isLenient = isLenient;
        isChunked = length == CHUNKED;
        part = isChunked ? Part.SIZE : length == 0 ? Part.DONE : Part.DATA;
        bytesLeft = length;
    }

    /** Fills the queue up to {@code maxQueued} bytes, and tells whether the input holds no more of the body. */
    boolean decode(ByteBuffer input, BodyQueue body, int maxQueued) throws HttpException {
        while (part != Part.DONE) {
            Part next = switch (part) {
                case SIZE -> size(input);
                case DATA -> data(input, body, maxQueued);
                case DATA_END -> dataEnd(input);
                case TRAILERS, DONE -> trailers(input);
            };
            if (next == null) {
                return part != Part.DATA || !input.hasRemaining();
            }
            part = next;
        }
        body.end(trailers);
        return true;
    }

    // Each of these returns the part that follows, or null if more must arrive.

    private @Nullable Part data(ByteBuffer input, BodyQueue body, int maxQueued) {
        int byteCount = (int) Math.min(bytesLeft, Math.clamp(maxQueued - body.size(), 0, input.remaining()));
        body.append(input, byteCount);
        arrived += byteCount;
        bytesLeft -= byteCount;
        return bytesLeft > 0 ? null : isChunked ? Part.DATA_END : Part.DONE;
    }

    private @Nullable Part size(ByteBuffer input) throws HttpException {
        int end = lines.lineEnd(input, MAX_SIZE_LINE);
        if (end == LineScanner.TOO_LONG) {
            throw new HttpException(400, "A chunk's size line exceeds " + MAX_SIZE_LINE + " bytes");
        }
        if (end < 0) {
            return null;
        }
        int index = input.position();
        bytesLeft = 0;
        for (int digit; (digit = Character.digit(LineScanner.at(input, index), 16)) >= 0; index++) {
            if (bytesLeft > Long.MAX_VALUE >> 4) {
                throw new HttpException(400, "A chunk's size is too large");
            }
            bytesLeft = bytesLeft * 16 + digit;
        }
        Pattern rest = isLenient ? ANY_EXTENSIONS : EXTENSIONS;
        if (index == input.position()
                || (index < end
                        && !rest.matcher(LineScanner.latin1(input, index, end)).matches())) {
            throw new HttpException(400, "A chunk must start with its size in hexadecimal, and any extensions");
        }
        input.position(end + LineScanner.CRLF_BYTES);
        return bytesLeft == 0 ? Part.TRAILERS : Part.DATA;
    }

    private @Nullable Part dataEnd(ByteBuffer input) throws HttpException {
        int end = lines.lineEnd(input, 0);
        if (end == LineScanner.TOO_LONG) {
            throw new HttpException(400, "A chunk is longer than its stated size");
        }
        if (end < 0) {
            return null;
        }
        input.position(end + LineScanner.CRLF_BYTES);
        return Part.SIZE;
    }

    private @Nullable Part trailers(ByteBuffer input) throws HttpException {
        if (trailerParser == null) {
            trailerParser = new FieldParser(limits, lines, isLenient);
        }
        trailers = trailerParser.parse(input);
        return trailers == null ? null : Part.DONE;
    }
}
