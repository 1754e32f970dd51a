package dev.ringlet.http;

/** Answers the requests of an {@link HttpServer}. Every loop calls it, so it must be thread-safe. */
@FunctionalInterface
public interface HttpHandler {
    /**
     * Starts serving a request. On a loop it must not block, and may respond later from any thread. On an {@linkplain
     * HttpServer.Builder#executor executor} or a virtual thread it may block, and its return ends the response. An exception is
     * passed to {@link HttpExchange#fail}.
     */
    void handle(HttpExchange exchange) throws Exception;
}
