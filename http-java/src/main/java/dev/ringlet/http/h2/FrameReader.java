package dev.ringlet.http.h2;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ringlet.http.internal.HeadLimits;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Splits a connection's input into frames, and checks all that needs no knowledge of streams. */
@SuppressWarnings("ByteBufferBackingArray") // Each buffer wraps a whole array.
final class FrameReader {
    private static final int PRIORITY_BYTES = 5;
    private static final int LONGEST_DETAIL = 200;
    private static final int LEAST_BLOCK_LIMIT = 128 * 1024;
    private static final int BLOCK_BYTES_PER_FRAME = 1024;

    private final FrameListener listener;
    private final int maxBlockBytes;
    private boolean needsPreface;
    private boolean hasSettings;
    private long unitsRead;

    private int streamId;
    private int flags;

    // The DATA frame in progress. Its bytes are passed on as they come, so that they need not be gathered first.
    private int dataLeft = -1;
    private int paddingLeft;

    // The header block in progress.
    private @Nullable ByteArrayOutputStream block;
    private int blockStreamId;
    private int continuations;
    private boolean isBlockLast;

    FrameReader(FrameListener listener, HeadLimits limits, boolean needsPreface) {
        this.listener = listener;
        this.needsPreface = needsPreface;

        // Far above the limits on a head, so that a head that is merely too large costs only its own stream.
        maxBlockBytes = Math.max(LEAST_BLOCK_LIMIT, 2 * (limits.firstLineBytes() + limits.headerBytes()));
    }

    /** Consumes all that it can. What it leaves is the start of one frame. The buffer must wrap an array. */
    void read(ByteBuffer in) throws ConnectionError {
        boolean hasMore = !needsPreface || readPreface(in);
        while (hasMore) {
            hasMore = dataLeft >= 0 ? readData(in) : readFrame(in);
        }
    }

    /** Tells whether the peer has yet to finish its preface or a header block. */
    boolean isWithinHead() {
        return !hasSettings || block != null;
    }

    boolean isWithinData() {
        return dataLeft >= 0;
    }

    /** Returns the number of whole frames so far, with a header block as one. */
    long unitsRead() {
        return unitsRead;
    }

    private boolean readPreface(ByteBuffer in) throws ConnectionError {
        int byteCount = Math.min(in.remaining(), Frame.PREFACE.length);
        if (!Arrays.equals(in.array(), in.position(), in.position() + byteCount, Frame.PREFACE, 0, byteCount)) {
            throw ConnectionError.protocol("the connection does not start with the HTTP/2 preface");
        }
        needsPreface = byteCount < Frame.PREFACE.length;
        if (!needsPreface) {
            skip(in, byteCount);
        }
        return !needsPreface;
    }

    private boolean readFrame(ByteBuffer in) throws ConnectionError {
        int available = in.remaining() - Frame.HEADER_BYTES;
        if (available < 0) {
            return false;
        }
        int start = in.position();
        int length = in.getInt(start) >>> 8;
        int type = in.get(start + 3) & 0xff;
        flags = in.get(start + 4);
        streamId = in.getInt(start + 5) & Frame.MAX_STREAM_ID;
        checkHeader(type, length);
        if (type == Frame.DATA) {
            return beginData(in, length, available);
        }
        if (available < length) {
            return false;
        }
        skip(in, Frame.HEADER_BYTES + length);
        parse(in, type, start + Frame.HEADER_BYTES, length);
        if (block == null) {
            unitsRead++;
        }
        return true;
    }

    private void checkHeader(int type, int length) throws ConnectionError {
        if (!hasSettings && (type != Frame.SETTINGS || has(Frame.FLAG_ACK))) {
            throw ConnectionError.protocol("the first frame is not SETTINGS, so the peer may not speak HTTP/2");
        }
        boolean isSizeValid = length <= Frame.MAX_PAYLOAD_BYTES
                && switch (type) {
                    case Frame.DATA -> length >= padLengthBytes();
                    case Frame.HEADERS -> length >= padLengthBytes() + (has(Frame.FLAG_PRIORITY) ? PRIORITY_BYTES : 0);
                    case Frame.PRIORITY -> length == PRIORITY_BYTES;
                    case Frame.RST_STREAM, Frame.WINDOW_UPDATE -> length == Integer.BYTES;
                    case Frame.SETTINGS -> has(Frame.FLAG_ACK) ? length == 0 : length % Frame.SETTING_BYTES == 0;
                    case Frame.PING -> length == Long.BYTES;
                    case Frame.GOAWAY -> length >= Long.BYTES;
                    default -> true;
                };
        if (!isSizeValid) {
            throw new ConnectionError(
                    ErrorCode.FRAME_SIZE_ERROR, "a frame of type " + type + " cannot have " + length + " bytes");
        }
        boolean isStreamValid = switch (type) {
            case Frame.DATA, Frame.HEADERS, Frame.PRIORITY, Frame.RST_STREAM -> streamId != 0;
            case Frame.SETTINGS, Frame.PING, Frame.GOAWAY -> streamId == 0;
            default -> true;
        };
        if (!isStreamValid) {
            throw ConnectionError.protocol("a frame of type " + type + " cannot be on stream " + streamId);
        }
        if (block != null && (type != Frame.CONTINUATION || streamId != blockStreamId)) {
            throw ConnectionError.protocol("another frame interrupts a header block");
        }
    }

    private void parse(ByteBuffer frame, int type, int start, int length) throws ConnectionError {
        switch (type) {
            case Frame.HEADERS -> headers(frame, start, length);
            case Frame.CONTINUATION -> continuation(frame, start, length);
            case Frame.PRIORITY -> {
                checkPriority(frame, start);
                listener.ignored();
            }
            case Frame.RST_STREAM -> listener.reset(streamId, frame.getInt(start));
            case Frame.SETTINGS -> settings(frame, start, length);
            case Frame.PUSH_PROMISE -> throw ConnectionError.protocol("server push is switched off");
            case Frame.PING -> listener.ping(frame.getLong(start), has(Frame.FLAG_ACK));
            case Frame.GOAWAY -> goAway(frame, start, length);
            case Frame.WINDOW_UPDATE -> listener.windowUpdate(streamId, frame.getInt(start) & Frame.MAX_WINDOW);
            default -> listener.ignored();
        }
    }

    private boolean beginData(ByteBuffer in, int length, int available) throws ConnectionError {
        int prefix = padLengthBytes();
        if (available < prefix) {
            return false;
        }
        paddingLeft = prefix == 0 ? 0 : in.get(in.position() + Frame.HEADER_BYTES) & 0xff;
        dataLeft = withoutPadding(length - prefix, paddingLeft);
        skip(in, Frame.HEADER_BYTES + prefix);
        return true;
    }

    private boolean readData(ByteBuffer in) throws ConnectionError {
        int available = in.remaining();
        if (available < dataLeft + paddingLeft) {
            // The last byte waits for the padding, so that only an empty frame is passed on as empty.
            int byteCount = Math.min(available, dataLeft - 1);
            if (byteCount > 0) {
                dataLeft -= byteCount;
                listener.data(streamId, in, byteCount, 0, false);
            }
            return false;
        }
        listener.data(streamId, in, dataLeft, padLengthBytes() + paddingLeft, has(Frame.FLAG_END_STREAM));
        skip(in, paddingLeft);
        dataLeft = -1;
        unitsRead++;
        return true;
    }

    private void headers(ByteBuffer frame, int start, int length) throws ConnectionError {
        int at = start + padLengthBytes();
        if (has(Frame.FLAG_PRIORITY)) {
            checkPriority(frame, at);
            at += PRIORITY_BYTES;
        }
        int byteCount = withoutPadding(start + length - at, has(Frame.FLAG_PADDED) ? frame.get(start) & 0xff : 0);
        if (has(Frame.FLAG_END_HEADERS)) {
            listener.headers(streamId, frame.array(), at, byteCount, has(Frame.FLAG_END_STREAM));
            return;
        }
        block = new ByteArrayOutputStream();
        block.write(frame.array(), at, byteCount);
        blockStreamId = streamId;
        isBlockLast = has(Frame.FLAG_END_STREAM);
        continuations = 0;
    }

    private void continuation(ByteBuffer frame, int start, int length) throws ConnectionError {
        if (!(block instanceof ByteArrayOutputStream joined)) {
            throw ConnectionError.protocol("a CONTINUATION frame follows no header block");
        }
        int maxContinuations = maxBlockBytes / BLOCK_BYTES_PER_FRAME;
        if (++continuations > maxContinuations) {
            throw ConnectionError.limit("a header block has more than " + maxContinuations + " CONTINUATION frames");
        }
        if (joined.size() + length > maxBlockBytes) {
            throw ConnectionError.limit("a header block has more than " + maxBlockBytes + " bytes");
        }
        joined.write(frame.array(), start, length);
        if (has(Frame.FLAG_END_HEADERS)) {
            block = null;
            listener.headers(streamId, joined.toByteArray(), 0, joined.size(), isBlockLast);
        }
    }

    private void settings(ByteBuffer frame, int start, int length) throws ConnectionError {
        hasSettings = true;
        for (int at = start; at < start + length; at += Frame.SETTING_BYTES) {
            listener.setting(frame.getChar(at), Integer.toUnsignedLong(frame.getInt(at + Short.BYTES)));
        }
        listener.settingsEnded(has(Frame.FLAG_ACK));
    }

    private void goAway(ByteBuffer frame, int start, int length) throws ConnectionError {
        String detail = new String(
                frame.array(), start + Long.BYTES, Math.min(length - Long.BYTES, LONGEST_DETAIL), ISO_8859_1);
        listener.goAway(
                frame.getInt(start) & Frame.MAX_STREAM_ID,
                frame.getInt(start + Integer.BYTES),
                detail.replaceAll("[^ -~]", "?"));
    }

    private void checkPriority(ByteBuffer frame, int at) throws ConnectionError {
        if ((frame.getInt(at) & Frame.MAX_STREAM_ID) == streamId) {
            throw ConnectionError.protocol("stream " + streamId + " depends on itself");
        }
    }

    private static int withoutPadding(int byteCount, int padding) throws ConnectionError {
        if (padding > byteCount) {
            throw ConnectionError.protocol("a frame's padding is longer than the frame");
        }
        return byteCount - padding;
    }

    static void skip(ByteBuffer in, int byteCount) {
        in.position(in.position() + byteCount);
    }

    private int padLengthBytes() {
        return has(Frame.FLAG_PADDED) ? 1 : 0;
    }

    private boolean has(int flag) {
        return (flags & flag) != 0;
    }
}
