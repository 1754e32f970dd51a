package dev.ringlet.http;

import org.jspecify.annotations.Nullable;

/**
 * Hears of the steps of one call, on that call's loop. It must not block, or use the client. What it throws is logged, and
 * does not harm the call. Times are nanoseconds since the call was made.
 */
@FunctionalInterface
public interface CallListener {
    /** What has happened to a call. After {@link #SENT_AGAIN} or {@link #REDIRECTED}, the steps start over. */
    enum Step {
        /** It waits for a connection. A call that finds one free skips this. */
        QUEUED,
        /** The host's addresses, or the proxy's, were found while it waited. */
        RESOLVED,
        /** It has a connection, new or from the pool, with any tunnel and TLS handshake done. */
        CONNECTED,
        /** The connection has taken the whole request. */
        SENT,
        /** The head of the final response has come. */
        FIRST_BYTE,
        /** The request was not processed, or met a closed connection, and will be sent again. */
        SENT_AGAIN,
        /** The response is a redirect, which the call follows. */
        REDIRECTED
    }

    /** Learns of a step. */
    default void step(Step step, long nanos) {}

    /**
     * Learns, once and last, that the call is over. A call that never reached a loop ends on another thread.
     *
     * @param status that of the response which the caller got, or 0 if there was none
     * @param failure null if the body was read to its end, and a {@link java.util.concurrent.CancellationException} if the
     *     caller gave up or closed the response before that
     */
    void ended(int status, @Nullable Throwable failure, long nanos);
}
