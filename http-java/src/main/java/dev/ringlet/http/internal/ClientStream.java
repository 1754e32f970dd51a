package dev.ringlet.http.internal;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A client's side of one exchange. It frees itself when both messages have ended, or on a reset. */
public interface ClientStream extends MessageStream {
    /** Returns the final response's head, or null if it has not come yet. */
    @Nullable
    ResponseHead response() throws IOException;

    /** Tells, after a failure, whether the server has said that it did not process the request. */
    default boolean isUnprocessed() {
        return false;
    }

    /** Tells, of a request that was not processed, whether the server wants it over HTTP/1.1. */
    default boolean needsHttp1() {
        return false;
    }

    /** Tells whether the server has answered 100, and so asks for the request's body. */
    boolean hasContinued();

    /**
     * Tells whether a request that has ended no longer needs its call, in order to reach the server. An HTTP/2
     * connection sends what is queued before it closes.
     *
     * @throws IOException if part of it never will
     */
    default boolean isSent() throws IOException {
        return true;
    }
}
