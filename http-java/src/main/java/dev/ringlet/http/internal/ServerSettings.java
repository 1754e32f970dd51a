package dev.ringlet.http.internal;

import dev.ringlet.http.HttpServerDefaults;
import java.time.Duration;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * The settings of a server. Its builder fills them in, and gives each server a copy that nobody changes. A timeout may be
 * too long ever to expire.
 */
public final class ServerSettings extends Settings<ServerSettings> {
    public Duration headerTimeout = HttpServerDefaults.HEADER_TIMEOUT;
    public Duration idleTimeout = HttpServerDefaults.IDLE_TIMEOUT;
    public Duration disconnectGrace = HttpServerDefaults.DISCONNECT_GRACE;
    public int maxConnections = HttpServerDefaults.MAX_CONNECTIONS;
    public int maxConcurrentStreams = HttpServerDefaults.MAX_CONCURRENT_STREAMS;
    public boolean cancelsEveryMethod;
    public @Nullable Executor executor;
    public boolean dateHeader = true;

    /** Tells whether a request is cancelled when its client has left, or else left to finish. */
    public boolean cancelsOnDisconnect(String method) {
        return cancelsOnReset() && (cancelsEveryMethod || method.equals("GET") || method.equals("HEAD"));
    }

    /** Tells whether a request is cancelled when its client resets the stream. */
    public boolean cancelsOnReset() {
        return Deadline.isFinite(disconnectGrace);
    }
}
