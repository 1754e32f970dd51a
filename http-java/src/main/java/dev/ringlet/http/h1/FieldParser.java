package dev.ringlet.http.h1;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.Syntax;
import java.nio.ByteBuffer;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Parses one header or trailer section as its bytes arrive. */
final class FieldParser {
    private static final String[] USUAL_NAMES = {
        "Host", "User-Agent", "Accept", "Accept-Encoding", "Connection", "Content-Length", "Content-Type", "Date"
    };

    private static final Pattern FRAMING_NAME =
            Pattern.compile("(?i)(?:^|\\p{Cntrl}) *+(?:content-length|transfer-encoding)");

    private final Headers fields = new Headers();
    private final HeadLimits limits;
    private final LineScanner lines;
    private final boolean isLenient;
    private int bytesLeft;
    // A field is added only when the next line shows that it does not go on.
    private @Nullable String name;
    private String value = "";

    /**
     * With {@code isLenient}, for responses, a line that starts with a blank continues a value, control characters become
     * spaces, and a line that has no usable name is dropped. The result holds only legal fields either way.
     */
    FieldParser(HeadLimits limits, LineScanner lines, boolean isLenient) {
        this.limits = limits;
        this.lines = lines;
        this.isLenient = isLenient;
        bytesLeft = limits.headerBytes();
    }

    /** Consumes whole lines, and returns the fields if the empty line was among them, or else null. */
    @Nullable
    Headers parse(ByteBuffer input) throws HttpException {
        while (true) {
            int start = input.position();
            int end = lines.lineEnd(input, bytesLeft - LineScanner.CRLF_BYTES);
            if (end == LineScanner.TOO_LONG) {
                throw tooLarge(limits.headerBytes() + " bytes");
            }
            if (end < 0) {
                return null;
            }
            if (isLenient && name != null && Syntax.isBlank(input.get(start))) {
                value = (value + " " + value(input, start, start, end)).trim();
            } else {
                if (name != null) {
                    fields.add(name, value);
                }
                if (end > start) {
                    parseField(input, start, end);
                }
            }
            bytesLeft -= end - start + LineScanner.CRLF_BYTES;
            input.position(LineScanner.nextLine(input, end));
            if (end == start) {
                return fields;
            }
        }
    }

    private void parseField(ByteBuffer input, int start, int end) throws HttpException {
        if (fields.size() == limits.headerCount()) {
            throw tooLarge(limits.headerCount() + " fields");
        }
        int colon = start;
        while (Syntax.isToken(LineScanner.at(input, colon))) {
            colon++;
        }
        if (colon > start && input.get(colon) == ':') {
            name = LineScanner.latin1(input, start, colon, USUAL_NAMES);
            value = value(input, start, colon + 1, end);
            return;
        }
        if (!isLenient || mayHideFraming(input, start, end)) {
            throw new HttpException(
                    400, "A header line must start with a name and a colon, with no space before either");
        }
        colon = LineScanner.indexOf(input, ':', start, end);
        String trimmed = Syntax.withoutControls(LineScanner.latin1(input, start, colon));
        name = colon < end && Syntax.isToken(trimmed) ? trimmed : null;
        value = name == null ? "" : value(input, start, colon + 1, end);
    }

    /** Others on the way may have read an irregular line differently, and so ended the body elsewhere. */
    private static boolean mayHideFraming(ByteBuffer input, int lineStart, int end) {
        return FRAMING_NAME.matcher(LineScanner.latin1(input, lineStart, end)).find();
    }

    private String value(ByteBuffer input, int lineStart, int start, int end) throws HttpException {
        int from = start;
        int to = end;
        while (from < to && Syntax.isBlank(input.get(from))) {
            from++;
        }
        while (from < to && Syntax.isBlank(input.get(to - 1))) {
            to--;
        }
        for (int index = from; index < to; index++) {
            if (Syntax.isControl(LineScanner.at(input, index))) {
                if (isLenient && !mayHideFraming(input, lineStart, end)) {
                    return Syntax.withoutControls(LineScanner.latin1(input, from, to));
                }
                throw new HttpException(400, "A header value holds a control character");
            }
        }
        return LineScanner.latin1(input, from, to);
    }

    private static HttpException tooLarge(String limit) {
        return new HttpException(431, "The headers exceed " + limit);
    }
}
