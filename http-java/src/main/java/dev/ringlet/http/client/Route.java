package dev.ringlet.http.client;

import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * What two requests must have in common to share a connection. Immutable.
 *
 * @param isUpgrade whether the request asks for another protocol, which takes HTTP/1.1 and a connection of its own
 * @param needsHttp1 whether the server has refused the request over HTTP/2
 * @param proxyAuthorization the request's own, which a tunnel is opened with
 */
public record Route(
        boolean isSecure,
        String host,
        int port,
        @Nullable Path unixSocket,
        boolean isUpgrade,
        boolean needsHttp1,
        @Nullable String proxyAuthorization) {

    Route overHttp1() {
        return new Route(isSecure, host, port, unixSocket, isUpgrade, true, proxyAuthorization);
    }

    String hostAndPort() {
        return Url.bracketed(host) + ":" + port;
    }

    @Override
    public String toString() {
        return unixSocket == null ? hostAndPort() : unixSocket.toString();
    }
}
