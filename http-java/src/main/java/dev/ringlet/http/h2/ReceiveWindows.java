package dev.ringlet.http.h2;

import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.Transport;
import dev.ringlet.http.internal.Windows;

/**
 * Flow control of what one connection receives (RFC 9113, 5.2). A stream's window opens only as its body is read, and all
 * of a connection's together fit into {@link BodyMemory}. The connection's window opens as bytes arrive, so that streams
 * whose readers have stalled do not hold the others up, unless several connections have filled that memory.
 */
final class ReceiveWindows {
    static final int USUAL_STREAM_WINDOW = 128 * 1024;

    /** What a connection may always be sent and hold, as a socket may. */
    static final int LEAST_CONNECTION_WINDOW = 256 * 1024;

    private static final int LEAST_STREAM_WINDOW = 4 * 1024;
    private static final int LARGEST_STREAM_WINDOW = 4 * 1024 * 1024;
    private static final int MAX_GROWTH_PER_CONNECTION = 16 * 1024 * 1024;

    // So that a reader who keeps up never touches the count that all loops share.
    private static final int COUNTING_STEP_BYTES = 32 * 1024;

    /** The window with which each stream starts. */
    final int initialWindow;

    private final FrameWriter writer;
    private final Windows chosen;
    private final Runnable onRoom;
    private final int leastSize;
    private final long maxGrowth = Math.min(MAX_GROWTH_PER_CONNECTION, BodyMemory.limitBytes() / 4);
    private int size;
    private int peerMaySend = Frame.DEFAULT_WINDOW;
    private long growth;
    private long unreadBytes;
    private long countedBytes;

    ReceiveWindows(Transport transport, FrameWriter writer, Windows chosen, int maxStreams) {
        this.writer = writer;
        this.chosen = chosen;
        onRoom = () -> Loops.post(transport.loop(), transport::wake);
        initialWindow = chosen.streamBytes() > 0
                ? chosen.streamBytes()
                : Math.clamp(BodyMemory.spareBytes() / maxStreams, LEAST_STREAM_WINDOW, USUAL_STREAM_WINDOW);
        leastSize = chosen.connectionBytes() > 0 ? chosen.connectionBytes() : LEAST_CONNECTION_WINDOW;
        size = leastSize;
    }

    void arrived(int byteCount) throws ConnectionError {
        peerMaySend -= byteCount;
        if (peerMaySend < 0) {
            throw new ConnectionError(ErrorCode.FLOW_CONTROL_ERROR, "DATA exceeds the connection's window");
        }
    }

    /** Tells whether the peer can send no body at all, through no fault of its own. */
    boolean isShut() {
        return peerMaySend == 0;
    }

    /** Tells whether the connection's window should be opened again. */
    boolean isDue() {
        return peerMaySend < size / 2;
    }

    /** Opens the connection's window once half of it is used, as far as its streams could fill it. */
    void reopen(int streamCount) {
        if (!isDue()) {
            return;
        }
        if (unreadBytes > LEAST_CONNECTION_WINDOW && BodyMemory.isFull()) {
            BodyMemory.WAITING.add(onRoom);
            // Another loop may have made room just before that.
            if (BodyMemory.isFull()) {
                return;
            }
        }
        if (chosen.connectionBytes() == 0) {
            // A window cannot be taken back from a connection that falls idle, so each gets only a part of what is
            // spare.
            long affordable = leastSize + (size - leastSize + BodyMemory.spareBytes()) / 8;
            long useful = Math.min((long) streamCount * initialWindow + growth, affordable);
            size = Math.clamp(useful, Math.max(leastSize, peerMaySend), MAX_GROWTH_PER_CONNECTION);
        }
        grant();
    }

    /** Tells the peer of the connection's window. */
    void grant() {
        if (size > peerMaySend) {
            writer.windowUpdate(0, size - peerMaySend);
            peerMaySend = size;
        }
        count();
    }

    /** Gives the connection's window up. Its streams give up their own. */
    void close() {
        BodyMemory.WAITING.remove(onRoom);
        size = leastSize;
        count();
    }

    private void count() {
        long bytes = unreadBytes + size - leastSize;
        if (Math.abs(bytes - countedBytes) >= (bytes == 0 ? 1 : COUNTING_STEP_BYTES)) {
            BodyMemory.add(bytes - countedBytes);
            countedBytes = bytes;
        }
    }

    /** The window of one stream. It doubles while the reader keeps up, so that a distant peer can fill its link. */
    final class Window {
        private final int streamId;
        private int streamSize = initialWindow;
        private int streamMaySend = initialWindow;
        private int streamUnread;

        Window(int streamId) {
            this.streamId = streamId;
        }

        /** Returns false if the peer has sent more than it may. Until it knows our settings, it goes by the default. */
        boolean take(int byteCount, boolean knowsOurSettings) {
            streamMaySend -= byteCount;
            return byteCount == 0
                    || streamMaySend >= (knowsOurSettings ? 0 : Math.min(initialWindow - Frame.DEFAULT_WINDOW, 0));
        }

        /** Gives a new stream the usual window, if the initial one is smaller and few streams have had more. */
        void widen() {
            if (growth < maxGrowth / 2 && grow(USUAL_STREAM_WINDOW - streamSize)) {
                grantStream();
            }
        }

        /** Lets the peer replace what has been read, once that is half of the window. */
        void reopen() {
            if (streamMaySend + streamUnread <= streamSize / 2) {
                if (streamUnread < streamSize / 4) {
                    grow(Math.min(streamSize, LARGEST_STREAM_WINDOW - streamSize));
                }
                grantStream();
            }
        }

        void setUnread(int byteCount) {
            unreadBytes += byteCount - streamUnread;
            streamUnread = byteCount;
            count();
        }

        /** Leaves its share to other streams. */
        void close() {
            growth -= streamSize - initialWindow;
            streamSize = initialWindow;
            setUnread(0);
        }

        private boolean grow(int byteCount) {
            boolean grows = chosen.streamBytes() == 0
                    && byteCount > 0
                    && byteCount <= Math.min(maxGrowth - growth, BodyMemory.spareBytes());
            growth += grows ? byteCount : 0;
            streamSize += grows ? byteCount : 0;
            return grows;
        }

        private void grantStream() {
            writer.windowUpdate(streamId, streamSize - streamUnread - streamMaySend);
            streamMaySend = streamSize - streamUnread;
        }
    }
}
