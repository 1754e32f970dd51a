package dev.ringlet.http;

import dev.ringlet.http.server.ServerCounters;

/** The counters of an {@link HttpServer} at one moment. Immutable. Totals count from its start. */
public final class HttpServerSnapshot {
    private final long openConnections;
    private final long acceptedConnections;
    private final long refusedConnections;
    private final long activeRequests;
    private final long requests;
    private final long badRequests;
    private final long timeouts;

    HttpServerSnapshot(ServerCounters counters) {
        // Each end is read before its start, so that no difference is negative.
        long closed = counters.closed.sum();
        long ended = counters.ended.sum();
        acceptedConnections = counters.accepted.sum();
        requests = counters.requests.sum();
        openConnections = acceptedConnections - closed;
        activeRequests = requests - ended;
        refusedConnections = counters.refused.sum();
        badRequests = counters.badRequests.sum();
        timeouts = counters.timeouts.sum();
    }

    /** Returns the number of connections that are open. */
    public long openConnections() {
        return openConnections;
    }

    /** Returns the total of accepted connections. */
    public long acceptedConnections() {
        return acceptedConnections;
    }

    /** Returns the total of accepted connections whose TLS handshake failed. */
    public long refusedConnections() {
        return refusedConnections;
    }

    /** Returns the number of exchanges that have not ended. */
    public long activeRequests() {
        return activeRequests;
    }

    /** Returns the total of requests that reached the handler. */
    public long requests() {
        return requests;
    }

    /** Returns the total of requests whose head or body was malformed or over a limit. */
    public long badRequests() {
        return badRequests;
    }

    /** Returns the total of clients that were too slow to send a request or to read a response. */
    public long timeouts() {
        return timeouts;
    }

    @Override
    public String toString() {
        return "HttpServerSnapshot[%d connections open, %d requests, %d bad, %d timeouts]"
                .formatted(openConnections, requests, badRequests, timeouts);
    }
}
