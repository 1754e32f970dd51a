package dev.ringlet.http.internal;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpVersion;
import org.jspecify.annotations.Nullable;

/**
 * A request up to its body.
 *
 * @param authority the host and port, or null if the client named none
 * @param target the path and query, or {@code *}
 * @param headers without pseudo-headers
 * @param bodyLength 0 if there is no body, or {@link MessageStream#UNKNOWN_LENGTH}
 */
public record RequestHead(
        String method,
        String scheme,
        @Nullable String authority,
        String target,
        HttpVersion version,
        Headers headers,
        long bodyLength,
        boolean expectsContinue) {

    public RequestHead with(String otherTarget, Headers otherHeaders) {
        return new RequestHead(
                method, scheme, authority, otherTarget, version, otherHeaders, bodyLength, expectsContinue);
    }

    /** Tells whether a client sends {@code Content-Length}: for no body, only if the method usually has one, or the headers say so. */
    public boolean statesLength() {
        boolean expectsBody = method.equals("POST") || method.equals("PUT") || method.equals("PATCH");
        return bodyLength > 0 || (bodyLength == 0 && (expectsBody || headers.contains("Content-Length")));
    }

    /** Returns the target up to its query. */
    public String path() {
        int mark = target.indexOf('?');
        return mark < 0 ? target : target.substring(0, mark);
    }
}
