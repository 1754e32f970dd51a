package dev.ringlet.http.h1;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.Syntax;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Parses the heads of one connection's requests as their bytes arrive, and refuses any whose framing could be read in
 * two ways. After an {@link HttpException} it is of no more use. The messages quote nothing that the client sent.
 */
final class RequestParser {
    private static final int MAX_EMPTY_LINES = 8;

    private final LineScanner lines = new LineScanner();
    private final HeadLimits limits;
    private final String scheme;
    private @Nullable RequestLine line;
    private @Nullable FieldParser fields;
    private int emptyLines;
    private boolean isHeadRequest;

    RequestParser(HeadLimits limits, String scheme) {
        this.limits = limits;
        this.scheme = scheme;
    }

    /** Tells whether the client lets the connection go on after this request. */
    static boolean keepsAlive(RequestHead head) {
        return !hasConnectionOption(head.headers(), "close")
                && (head.version() != HttpVersion.HTTP_1_0 || hasConnectionOption(head.headers(), "keep-alive"));
    }

    static boolean hasConnectionOption(Headers headers, String option) {
        for (int index = 0; index < headers.size(); index++) {
            if (headers.name(index).equalsIgnoreCase("Connection") && Syntax.hasToken(headers.value(index), option)) {
                return true;
            }
        }
        return false;
    }

    /** Tells whether it has consumed the first line of a request, and not yet the last. */
    boolean isMidRequest() {
        return line != null;
    }

    /** Tells whether the request that is arriving, or that was refused, is a HEAD. */
    boolean isHeadRequest() {
        return isHeadRequest;
    }

    /** Consumes whole lines up to the end of a head, and returns that head, or null if more must arrive. */
    @Nullable
    RequestHead next(ByteBuffer input) throws HttpException {
        RequestLine first = line != null ? line : firstLine(input);
        if (first == null) {
            return null;
        }
        line = first;
        if (fields == null) {
            fields = new FieldParser(limits, lines, false);
        }
        Headers headers = fields.parse(input);
        if (headers == null) {
            return null;
        }
        RequestHead head = head(first, headers);
        line = null;
        fields = null;
        emptyLines = 0;
        isHeadRequest = false;
        return head;
    }

    private @Nullable RequestLine firstLine(ByteBuffer input) throws HttpException {
        while (input.hasRemaining()) {
            int start = input.position();
            isHeadRequest = LineScanner.matches(input, start, "HEAD ");
            // Another protocol, TLS say, may never send a line feed.
            if (!Syntax.isToken(LineScanner.at(input, start)) && input.get(start) != '\r') {
                throw bad("This is not an HTTP request");
            }
            int end = lines.lineEnd(input, limits.firstLineBytes());
            if (end == LineScanner.TOO_LONG) {
                throw new HttpException(414, "The request line exceeds " + limits.firstLineBytes() + " bytes");
            }
            if (end < 0) {
                break;
            }
            RequestLine first = end > start ? RequestLine.parse(input, end) : null;
            input.position(end + LineScanner.CRLF_BYTES);
            if (first != null) {
                return first;
            }
            if (++emptyLines > MAX_EMPTY_LINES) {
                throw bad("More than " + MAX_EMPTY_LINES + " empty lines precede the request");
            }
        }
        return null;
    }

    private RequestHead head(RequestLine first, Headers headers) throws HttpException {
        boolean isHttp10 = first.version() == HttpVersion.HTTP_1_0;
        String host = null;
        String length = null;
        String codings = null;
        String expectations = null;
        for (int index = 0; index < headers.size(); index++) {
            String name = headers.name(index);
            String value = headers.value(index);
            if (name.equalsIgnoreCase("Host")) {
                if (host != null) {
                    throw bad("There is more than one Host header");
                }
                if (!Syntax.isAuthority(value)) {
                    throw bad("The Host header is malformed");
                }
                host = value;
            } else if (name.equalsIgnoreCase("Content-Length")) {
                length = joined(length, value);
            } else if (name.equalsIgnoreCase("Transfer-Encoding")) {
                codings = joined(codings, value);
            } else if (name.equalsIgnoreCase("Expect") && !isHttp10) {
                expectations = joined(expectations, value);
            }
        }
        if (host == null && !isHttp10) {
            throw bad("An HTTP/1.1 request needs a Host header");
        }
        if (first.authority() instanceof String authority) {
            host = authority;
            headers.set("Host", authority);
        }
        long bodyLength = codings == null ? statedLength(length) : chunked(codings, length, isHttp10);
        boolean expectsContinue = Syntax.expectsContinue(expectations);
        return new RequestHead(
                first.method(), scheme, host, first.target(), first.version(), headers, bodyLength, expectsContinue);
    }

    private static long statedLength(@Nullable String length) throws HttpException {
        long value = length == null ? 0 : Syntax.decimal(length);
        if (value < 0) {
            throw bad("Content-Length must be one number of up to 18 digits");
        }
        return value;
    }

    private static long chunked(String codings, @Nullable String length, boolean isHttp10) throws HttpException {
        if (length != null) {
            throw bad("A request cannot have both Content-Length and Transfer-Encoding");
        }
        if (isHttp10) {
            throw bad("An HTTP/1.0 request cannot have Transfer-Encoding");
        }
        List<String> list = Syntax.members(codings);
        if (list.isEmpty() || list.indexOf("chunked") != list.size() - 1) {
            throw bad("Transfer-Encoding must end with its only 'chunked'");
        }
        if (list.size() > 1) {
            throw new HttpException(501, "The only transfer coding supported is chunked");
        }
        return BodyDecoder.CHUNKED;
    }

    static String joined(@Nullable String earlier, String value) {
        return earlier == null ? value : earlier + "," + value;
    }

    private static HttpException bad(String reason) {
        return new HttpException(400, reason);
    }
}
