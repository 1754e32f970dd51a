package dev.ringlet.http.internal;

import dev.ringlet.http.HttpServerDefaults;

/** The sizes that a message's head may reach. The header limits hold for its trailers too. */
public record HeadLimits(int firstLineBytes, int headerBytes, int headerCount) {
    public static final HeadLimits DEFAULTS = new HeadLimits(
            HttpServerDefaults.MAX_REQUEST_LINE_BYTES,
            HttpServerDefaults.MAX_HEADER_BYTES,
            HttpServerDefaults.MAX_HEADER_COUNT);

    private static final int MAX = 16 << 20;

    public HeadLimits withFirstLineBytes(int byteCount) {
        return new HeadLimits(Settings.inRange("maxRequestLineBytes", byteCount, 1, MAX), headerBytes, headerCount);
    }

    public HeadLimits withHeaderBytes(int byteCount) {
        return new HeadLimits(firstLineBytes, Settings.inRange("maxHeaderBytes", byteCount, 1, MAX), headerCount);
    }

    public HeadLimits withHeaderCount(int count) {
        return new HeadLimits(firstLineBytes, headerBytes, Settings.inRange("maxHeaderCount", count, 1, MAX));
    }
}
