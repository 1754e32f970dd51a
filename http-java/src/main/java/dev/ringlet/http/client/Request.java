package dev.ringlet.http.client;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.io.RentReader;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What a {@link dev.ringlet.http.ClientRequest} holds. Its body is {@code bytes}, {@code source} or neither.
 *
 * @param length the body's length if that is known, though the head may not state it
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared.
public record Request(
        Url url,
        Route route,
        RequestHead head,
        Timeouts timeouts,
        byte @Nullable [] bytes,
        @Nullable RentReader source,
        long length,
        @Nullable Supplier<Headers> trailers) {
    public static final String USER_AGENT = "Ringlet";

    public static Headers copy(Headers fields) {
        Headers copy = new Headers();
        for (int index = 0; index < fields.size(); index++) {
            copy.add(fields.name(index), fields.value(index));
        }
        return copy;
    }

    /** Returns a request with the same body and timeouts. */
    public Request with(Url otherUrl, Route otherRoute, RequestHead otherHead) {
        return new Request(otherUrl, otherRoute, otherHead, timeouts, bytes, source, length, trailers);
    }

    /** Tells whether the client may ask for gzip. A range of packed bytes could not be unpacked. */
    boolean leavesEncodingOpen() {
        return !head.headers().contains("Accept-Encoding") && !head.headers().contains("Range") && !route.isUpgrade();
    }

    Request acceptingGzip() {
        return with(url, route, head.with(head.target(), copy(head.headers()).add("Accept-Encoding", "gzip")));
    }

    /** Tells whether sending it twice does no more than sending it once (RFC 9110, 9.2.2). */
    boolean isIdempotent() {
        return switch (head.method()) {
            case "GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE", "QUERY" -> true;
            default -> false;
        };
    }

    @Override
    public String toString() {
        return head.method() + " " + url;
    }
}
