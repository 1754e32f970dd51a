package dev.ringlet.http.client;

/**
 * The states of a client's call. A failure or a cancel takes it to ENDED from any other.
 *
 * <pre>
 * NEW --> WAITING --> SENT --> RESPONDED --> ENDED
 *            ^         |
 *            +---------+  sent again, or redirected
 * </pre>
 */
enum CallState {
    /** It is on its way to its loop. */
    NEW,
    /** It waits for a connection. */
    WAITING,
    /** The request's head is on a connection, and no final head has come. */
    SENT,
    /** The caller has the response, and one of the bodies is unfinished. */
    RESPONDED,
    ENDED;

    /** Returns the next state, or throws if this one does not lead there. */
    CallState to(CallState next) {
        boolean isLegal = switch (next) {
            case NEW -> false;
            case WAITING -> this == NEW || this == SENT;
            case SENT -> this == WAITING;
            case RESPONDED -> this == SENT;
            case ENDED -> this != ENDED;
        };
        if (!isLegal) {
            throw new IllegalStateException("a call cannot go from " + this + " to " + next);
        }
        return next;
    }
}
