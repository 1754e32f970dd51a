package dev.ringlet.http.server;

/**
 * The states of an exchange. An abort takes it from QUEUED to ENDED, and from the next four to RESPONDED.
 *
 * <pre>
 *                        +--> SENDING ---+
 * QUEUED --> HANDLING ---+--> STREAMING -+--> RESPONDED --> ENDED
 *                        +--> UPGRADED --+
 * </pre>
 */
enum ExchangeState {
    /** Its handler has not started. */
    QUEUED,
    /** No final head has been sent. */
    HANDLING,
    /** The server is sending an array or a file. */
    SENDING,
    /** The handler is writing the body. */
    STREAMING,
    /** The handler has the connection's bytes. */
    UPGRADED,
    /** The response has ended or been given up, and the handler is running or holds the exchange. */
    RESPONDED,
    ENDED;

    boolean isBefore(ExchangeState other) {
        return compareTo(other) < 0;
    }

    /** Returns the next state, or throws if this one does not lead there. */
    ExchangeState to(ExchangeState next) {
        boolean isLegal = switch (next) {
            case QUEUED -> false;
            case HANDLING -> this == QUEUED;
            case SENDING, STREAMING, UPGRADED -> this == HANDLING;
            case RESPONDED -> this != QUEUED && isBefore(RESPONDED);
            case ENDED -> this == QUEUED || this == RESPONDED;
        };
        if (!isLegal) {
            throw new IllegalStateException("an exchange cannot go from " + this + " to " + next);
        }
        return next;
    }
}
