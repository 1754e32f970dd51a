package dev.ringlet.http.h2;

import dev.ringlet.http.internal.BodyMemory;
import dev.ringlet.http.internal.Windows;
import java.util.Collection;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Flow control of what one connection receives (RFC 9113, 5.2). A stream's window opens only as its body is read, and all
 * of a connection's together fit into {@link BodyMemory}. When that is full, they shrink. The connection's window opens as
 * bytes arrive, so streams whose readers have stalled never hold the others up.
 */
final class ReceiveWindows {
    static final int USUAL_STREAM_WINDOW = 128 * 1024;

    static final int USUAL_CONNECTION_WINDOW = 256 * 1024;

    /** OkHttp leaves up to 8 KiB unsent while it waits for window, so half of a window must be no less. */
    static final int LEAST_STREAM_WINDOW = 16 * 1024;

    /** By how much all windows of the process have grown. That may reach half of the limit on unread bodies. */
    static final AtomicLong GROWTH = new AtomicLong();

    private static final int CONNECTIONS_PER_LIMIT = 512;
    private static final int LARGEST_STREAM_WINDOW = 4 * 1024 * 1024;
    private static final int MAX_GROWTH_PER_CONNECTION = 16 * 1024 * 1024;

    /** The window with which each stream starts. */
    int initialWindow;

    /** Whether the peer has yet to acknowledge that. */
    boolean awaitsAck = true;

    private final FrameWriter writer;
    private final Windows chosen;
    private final int maxStreams;
    private final int leastSize;
    private final long maxStreamGrowth = Math.min(MAX_GROWTH_PER_CONNECTION, BodyMemory.limitBytes() / 4);
    private int size;
    private int peerMaySend = Frame.DEFAULT_WINDOW;
    private long streamGrowth;

    // The peer may go by its earlier initial window until it has acknowledged the present one, and then
    // for so many bytes: OkHttp acknowledges before all its writers have noticed.
    private int earlierWindow = Frame.DEFAULT_WINDOW;
    private long bytesByEarlierWindow;

    ReceiveWindows(FrameWriter writer, Windows chosen, int maxStreams) {
        this.writer = writer;
        this.chosen = chosen;
        this.maxStreams = maxStreams;
        initialWindow = affordableInitialWindow();
        leastSize = chosen.connectionBytes() > 0
                ? chosen.connectionBytes()
                : Math.clamp(
                        BodyMemory.limitBytes() / CONNECTIONS_PER_LIMIT, Frame.DEFAULT_WINDOW, USUAL_CONNECTION_WINDOW);
        size = leastSize;
        bytesByEarlierWindow = 2 * USUAL_CONNECTION_WINDOW;
    }

    void arrived(int byteCount) throws ConnectionError {
        peerMaySend -= byteCount;

        if (peerMaySend < 0) {
            throw new ConnectionError(ErrorCode.FLOW_CONTROL_ERROR, "DATA exceeds the connection's window");
        }
    }

    /** Opens the connection's window once half of it is used, after it has fitted the streams' windows to the memory. */
    void reopen(Collection<? extends Http2Stream> streams) {
        if (peerMaySend >= size / 2) {
            return;
        }
        boolean isFull = BodyMemory.isFull();
        int affordable = affordableInitialWindow();
        if (!awaitsAck && (isFull ? affordable < initialWindow : affordable / 2 >= initialWindow)) {
            // RFC 9113, 6.9.2: this changes the windows of the open streams too, and may make them negative.
            writer.settings(Frame.INITIAL_WINDOW_SIZE, affordable);
            awaitsAck = true;
            earlierWindow = initialWindow;
            bytesByEarlierWindow = (long) peerMaySend + USUAL_CONNECTION_WINDOW;
            initialWindow = affordable;
            streams.forEach(Http2Stream::bodyRead);
        }
        // The acknowledgement needs no window, so this wait ends.
        if (!(isFull && awaitsAck)) {
            if (chosen.connectionBytes() == 0) {
                // A connection that falls idle cannot give its window back, so each gets only a part of what is spare.
                long useful =
                        Math.min((long) streams.size() * initialWindow + streamGrowth, leastSize + spareGrowth() / 16);
                resize(Math.clamp(useful, Math.max(leastSize, peerMaySend), MAX_GROWTH_PER_CONNECTION));
            }
            grant();
        }
    }

    /** Tells the peer of the connection's window. */
    void grant() {
        if (size > peerMaySend) {
            writer.windowUpdate(0, size - peerMaySend);
            peerMaySend = size;
        }
    }

    /** Gives the connection's growth up. Its streams give up their own. */
    void close() {
        resize(leastSize);
    }

    private void resize(int newSize) {
        if (newSize != size) {
            GROWTH.addAndGet(newSize - size);
            size = newSize;
        }
    }

    private int affordableInitialWindow() {
        long spare = BodyMemory.limitBytes() / 2 - BodyMemory.usedBytes();
        return chosen.streamBytes() > 0 && spare > 0
                ? chosen.streamBytes()
                : Math.clamp(spare / maxStreams, LEAST_STREAM_WINDOW, USUAL_STREAM_WINDOW);
    }

    private static long spareGrowth() {
        return Math.max(BodyMemory.limitBytes() / 2 - Math.max(GROWTH.get(), BodyMemory.usedBytes()), 0);
    }

    /** The window of one stream. It doubles while the reader keeps up, so that a distant peer can fill its link. */
    final class Window {
        private final int streamId;

        // Its size, and what the peer may still send, each beyond the initial window.
        private int growth;
        private long credit;

        Window(int streamId) {
            this.streamId = streamId;
        }

        /** Returns false if the peer has sent more than it may. */
        boolean take(int byteCount) {
            credit -= byteCount;
            if (byteCount == 0 || credit + initialWindow >= 0) {
                return true;
            }
            bytesByEarlierWindow -= awaitsAck ? 0 : byteCount;
            return credit + earlierWindow >= 0 && bytesByEarlierWindow >= 0;
        }

        /** Gives a new stream the usual window, if the initial one is smaller and few streams have had more. */
        void widen() {
            if (streamGrowth < maxStreamGrowth / 2 && grow(USUAL_STREAM_WINDOW - initialWindow)) {
                grantStream(0);
            }
        }

        /** Lets the peer replace what has been read, once that is half of the window. */
        void reopen(int unreadBytes) {
            int streamSize = initialWindow + growth;
            if (initialWindow + credit + unreadBytes > streamSize / 2) {
                return;
            }
            if (BodyMemory.isFull()) {
                close();
            } else if (unreadBytes < streamSize / 4) {
                grow(Math.min(streamSize, LARGEST_STREAM_WINDOW - streamSize));
            }
            grantStream(unreadBytes);
        }

        /** Leaves its growth to other streams. */
        void close() {
            addGrowth(-growth);
        }

        private boolean grow(int byteCount) {
            boolean grows = chosen.streamBytes() == 0
                    && byteCount > 0
                    && byteCount <= Math.min(maxStreamGrowth - streamGrowth, spareGrowth());
            addGrowth(grows ? byteCount : 0);
            return grows;
        }

        private void addGrowth(int byteCount) {
            if (byteCount != 0) {
                growth += byteCount;
                streamGrowth += byteCount;
                GROWTH.addAndGet(byteCount);
            }
        }

        private void grantStream(int unreadBytes) {
            if (growth - unreadBytes > credit) {
                writer.windowUpdate(streamId, (int) (growth - unreadBytes - credit));
                credit = (long) growth - unreadBytes;
            }
        }
    }
}
