package dev.ringlet.http.h2;

import java.nio.ByteBuffer;

/** Takes the frames that a {@link FrameReader} has found well formed. No method may keep an array that it is given. */
interface FrameListener {
    /**
     * Takes a DATA frame, or as much of one as has arrived, and must consume {@code byteCount} bytes.
     *
     * @param paddingBytes what else counts against the flow-control windows
     */
    void data(int streamId, ByteBuffer source, int byteCount, int paddingBytes, boolean isLast) throws ConnectionError;

    /** Takes a whole header block, joined from its frames. */
    void headers(int streamId, byte[] block, int offset, int byteCount, boolean isLast) throws ConnectionError;

    void reset(int streamId, int errorCode) throws ConnectionError;

    /** Takes one entry of a SETTINGS frame. */
    void setting(int identifier, long value) throws ConnectionError;

    /** Follows the entries of a SETTINGS frame. */
    void settingsEnded(boolean isAck) throws ConnectionError;

    void ping(long payload, boolean isAck) throws ConnectionError;

    void goAway(int lastStreamId, int errorCode, String detail) throws ConnectionError;

    void windowUpdate(int streamId, int increment) throws ConnectionError;

    /** Learns of a PRIORITY frame, or one of an unknown type. */
    void ignored() throws ConnectionError;
}
