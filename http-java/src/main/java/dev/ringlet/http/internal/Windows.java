package dev.ringlet.http.internal;

/** The HTTP/2 receive windows that a user has set. One of 0 follows the reader's pace and the memory that is free. */
public record Windows(int streamBytes, int connectionBytes) {
    public static final Windows AUTOMATIC = new Windows(0, 0);

    public Windows withStream(int byteCount) {
        return new Windows(Settings.inRange("http2StreamWindow", byteCount, 16_384, 1 << 30), connectionBytes);
    }

    /** RFC 9113, 6.9.2: a connection's window starts at 65,535, and nothing can lower it. */
    public Windows withConnection(int byteCount) {
        return new Windows(streamBytes, Settings.inRange("http2ConnectionWindow", byteCount, 65_535, 1 << 30));
    }
}
