package dev.ringlet.http.h1;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.Syntax;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Parses the head of the response to one request as its bytes arrive, and passes over interim responses. It refuses a
 * head whose framing could be read in two ways. The messages quote nothing that the server sent.
 */
public final class ResponseParser {
    private static final String PREFIX = "HTTP/1.";
    private static final int MAX_EMPTY_LINES = 8;

    // These three describe the head that was returned. The framing is the length for a BodyDecoder.
    HttpVersion version = HttpVersion.HTTP_1_1;
    long framing;
    boolean keepsAlive;

    /** Whether a 100 has come. */
    boolean hasContinued;

    private final LineScanner lines = new LineScanner(true);
    private final HeadLimits limits;
    private final String method;

    private @Nullable FieldParser fields;
    private int status;
    private String reason = "";
    private int emptyLines;

    public ResponseParser(HeadLimits limits, String method) {
        this.limits = limits;
        this.method = method;
    }

    /** The parsers report a status, as a server needs. It would mislead a handler that fails with the exception. */
    public static IOException forCaller(IOException failure) {
        return failure instanceof HttpException
                ? new ProtocolException("The response is malformed. " + failure.getMessage())
                : failure;
    }

    /** Consumes whole lines up to the end of the final head, and returns that head, or null if more must arrive. */
    public @Nullable ResponseHead next(ByteBuffer input) throws HttpException {
        while (true) {
            if (fields == null) {
                if (!statusLine(input)) {
                    return null;
                }
                fields = new FieldParser(limits, lines, true);
            }
            Headers headers = fields.parse(input);
            if (headers == null) {
                return null;
            }
            if (status >= 200 || status == 101) {
                return head(headers);
            }
            hasContinued |= status == 100;
            fields = null;
        }
    }

    private boolean statusLine(ByteBuffer input) throws HttpException {
        while (input.hasRemaining()) {
            int start = input.position();
            boolean isEmpty = input.get(start) == '\r' || input.get(start) == '\n';
            // Another protocol, TLS say, may never send a line feed.
            if (!isEmpty && !LineScanner.matches(input, start, prefix(input.remaining()))) {
                throw bad("It does not start with " + PREFIX + "x");
            }
            int end = lines.lineEnd(input, limits.firstLineBytes());
            if (end == LineScanner.TOO_LONG) {
                throw bad("The status line exceeds " + limits.firstLineBytes() + " bytes");
            }
            if (end < 0) {
                break;
            }
            input.position(LineScanner.nextLine(input, end));
            if (end > start) {
                readStatusLine(input, start, end);
                return true;
            }
            if (++emptyLines > MAX_EMPTY_LINES) {
                throw bad("More than " + MAX_EMPTY_LINES + " empty lines precede it");
            }
        }
        return false;
    }

    private static String prefix(int maxLength) {
        return maxLength < PREFIX.length() ? PREFIX.substring(0, maxLength) : PREFIX;
    }

    private void readStatusLine(ByteBuffer input, int start, int end) throws HttpException {
        int minor = start + PREFIX.length();
        int code = minor + 1;
        while (code < end && input.get(code) == ' ') {
            code++;
        }
        int codeEnd = code + 3;
        boolean isShaped = codeEnd <= end
                && code > minor + 1
                && input.get(start) == 'H'
                && Character.digit(LineScanner.at(input, minor), 10) >= 0
                && (codeEnd == end || input.get(codeEnd) == ' ');
        status = isShaped ? (int) Syntax.decimal(LineScanner.latin1(input, code, codeEnd)) : -1;
        if (status < 100) {
            throw bad("The status line must hold a version and a status of three digits");
        }
        version = input.get(minor) == '0' ? HttpVersion.HTTP_1_0 : HttpVersion.HTTP_1_1;
        reason = Syntax.withoutControls(LineScanner.latin1(input, Math.min(codeEnd + 1, end), end));
    }

    /** Finds where the body ends (RFC 9112, 6.3). */
    private ResponseHead head(Headers headers) throws HttpException {
        String lengths = null;
        String codings = null;
        for (int index = 0; index < headers.size(); index++) {
            String name = headers.name(index);
            if (name.equalsIgnoreCase("Content-Length")) {
                lengths = RequestParser.joined(lengths, headers.value(index));
            } else if (name.equalsIgnoreCase("Transfer-Encoding") && !isIdentity(headers.value(index))) {
                codings = RequestParser.joined(codings, headers.value(index));
            }
        }
        long length = lengths == null ? MessageStream.UNKNOWN_LENGTH : soleLength(lengths);
        keepsAlive = !RequestParser.hasConnectionOption(headers, "close")
                && (version != HttpVersion.HTTP_1_0 || RequestParser.hasConnectionOption(headers, "keep-alive"));
        if (status == 101 || (method.equals("CONNECT") && status < 300)) {
            framing = BodyDecoder.UNTIL_CLOSE;
        } else if (method.equals("HEAD") || status == 304) {
            framing = 0;
        } else if (status == 204) {
            framing = 0;
            // The body that it announces, against the rules, may yet follow.
            keepsAlive &= codings == null && length <= 0;
        } else if (codings != null) {
            checkChunked(codings, lengths != null);
            framing = BodyDecoder.CHUNKED;
            // RFC 9112, 6.1: an older proxy may have passed the chunks on unawares.
            keepsAlive &= version != HttpVersion.HTTP_1_0;
        } else if (lengths != null && length < 0) {
            throw bad("Content-Length must be one number of up to 18 digits");
        } else {
            framing = lengths == null ? BodyDecoder.UNTIL_CLOSE : length;
        }
        keepsAlive &= framing != BodyDecoder.UNTIL_CLOSE;
        return new ResponseHead(status, reason, headers, length);
    }

    /** Returns the number, which may be repeated, or -1 for anything else. */
    private static long soleLength(String lengths) {
        if (lengths.indexOf(',') < 0) {
            return Syntax.decimal(lengths);
        }
        List<Long> values =
                Syntax.members(lengths).stream().map(Syntax::decimal).distinct().toList();
        return values.size() == 1 ? values.getFirst() : -1;
    }

    /** Older servers name "no coding" so (RFC 2616, 3.6). */
    private static boolean isIdentity(String codings) {
        return !codings.equalsIgnoreCase("chunked")
                && Syntax.members(codings).stream().allMatch("identity"::equals);
    }

    private void checkChunked(String codings, boolean hasLength) throws HttpException {
        if (hasLength) {
            throw bad("It has both Content-Length and Transfer-Encoding");
        }
        // Gateways that copy all headers repeat it.
        if (!codings.equalsIgnoreCase("chunked")
                && !Syntax.members(codings).stream().allMatch("chunked"::equals)) {
            throw bad("The only Transfer-Encoding supported is chunked");
        }
    }

    private static HttpException bad(String reason) {
        return new HttpException(502, reason);
    }
}
