package dev.ringlet.http.h2;

/**
 * The states of a stream from its first HEADERS on (RFC 9113, 5.1). Any state but CLOSED can be left for RESET.
 *
 * <pre>
 *            we end                         the handler ends
 * OPEN ----------------> HALF_CLOSED_LOCAL ----------------> DRAINING
 *  | the peer ends               | the peer ends                | the peer ends
 *  v                  we end     v                              |
 * HALF_CLOSED_REMOTE -------> CLOSED <--------------------------+
 * </pre>
 */
enum StreamState {
    OPEN,
    HALF_CLOSED_LOCAL,
    HALF_CLOSED_REMOTE,
    /** A server drops the rest of a request that it has answered. */
    DRAINING,
    CLOSED,
    /** One side has reset the stream, or the connection has ended. */
    RESET;

    boolean canSend() {
        return this == OPEN || this == HALF_CLOSED_REMOTE;
    }

    boolean canReceive() {
        return this == OPEN || this == HALF_CLOSED_LOCAL || this == DRAINING;
    }

    boolean isClosed() {
        return this == CLOSED || this == RESET;
    }

    StreamState afterLocalEnd() {
        return step(canSend(), this == OPEN ? HALF_CLOSED_LOCAL : CLOSED);
    }

    StreamState afterRemoteEnd() {
        return step(canReceive(), this == OPEN ? HALF_CLOSED_REMOTE : CLOSED);
    }

    StreamState afterHandlerEnd() {
        return step(this == HALF_CLOSED_LOCAL, DRAINING);
    }

    private StreamState step(boolean isLegal, StreamState next) {
        if (!isLegal) {
            throw new IllegalStateException("a stream cannot go from " + this + " to " + next);
        }
        return next;
    }
}
