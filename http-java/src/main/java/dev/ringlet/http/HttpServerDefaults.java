package dev.ringlet.http;

import java.time.Duration;

/** The defaults of the {@link HttpServer.Builder} methods of the same names, for an adapter that has its own settings. */
public final class HttpServerDefaults {
    public static final int MAX_CONNECTIONS = 65_536;
    public static final int MAX_CONCURRENT_STREAMS = 100;
    public static final int MAX_REQUEST_LINE_BYTES = 8192;
    public static final int MAX_HEADER_BYTES = 16_384;
    public static final int MAX_HEADER_COUNT = 100;
    public static final Duration HEADER_TIMEOUT = Duration.ofSeconds(10);
    public static final Duration IDLE_TIMEOUT = Duration.ofSeconds(60);
    public static final Duration DISCONNECT_GRACE = Duration.ofMillis(500);

    private HttpServerDefaults() {}
}
