package dev.ringlet.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.http.client.Response;
import dev.ringlet.http.client.Url;
import java.nio.charset.Charset;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A response with its whole body in memory. It holds nothing that must be closed. */
public final class FullResponse {
    private static final Pattern CHARSET = Pattern.compile("(?i);\\s*charset=\"?(\\p{Alnum}[\\w.:+-]*)");

    private final Url url;
    private final int status;
    private final String reason;
    private final HttpVersion version;
    private final Headers headers;
    private final Headers trailers;
    private final byte[] body;

    FullResponse(Response response, byte[] body) {
        url = response.url;
        status = response.head.status();
        reason = Objects.requireNonNullElse(response.head.reason(), "");
        version = response.version;
        headers = response.head.headers();
        trailers = response.body.trailers();
        this.body = body;
    }

    /** Returns the status code. */
    public int status() {
        return status;
    }

    /** Returns the text after the status code, which may be empty, and always is in HTTP/2. */
    public String reason() {
        return reason;
    }

    /** Returns the URL that answered, which differs from the request's after a redirect. */
    public String url() {
        return url.text();
    }

    /** Returns the version in which the server answered. */
    public HttpVersion version() {
        return version;
    }

    /** Returns the headers. */
    public Headers headers() {
        return headers;
    }

    /** Returns the fields that followed the body, usually none. */
    public Headers trailers() {
        return trailers;
    }

    /** Returns the body itself, not a copy. */
    public byte[] body() {
        return body;
    }

    /** Returns the body as text, in the charset that {@code Content-Type} names if the JVM has it, or else in UTF-8. */
    public String text() {
        Charset charset = UTF_8;
        if (headers.get("Content-Type") instanceof String type) {
            Matcher named = CHARSET.matcher(type);
            charset = named.find() ? Charset.forName(named.group(1), UTF_8) : UTF_8;
        }
        return new String(body, charset);
    }

    @Override
    public String toString() {
        return "FullResponse[" + status + ", " + body.length + " bytes]";
    }
}
