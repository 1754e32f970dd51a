package dev.ringlet.http.h2;

import dev.ringlet.http.internal.Transport;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import org.jspecify.annotations.Nullable;

/**
 * Shares the connection's send window and its output among the streams. A stream writes straight into the output, so
 * nothing is queued for it here. While there is room anyone may write. Once there is none, the streams that ask for it take
 * turns of 16 KiB each.
 */
final class SendScheduler {
    private final Transport transport;
    private final SequencedSet<Http2Stream> waiting = new LinkedHashSet<>();
    private long window = Frame.DEFAULT_WINDOW;
    private @Nullable Http2Stream current;
    private int turnLeft;
    long bytesSent;
    long largestWindow;

    SendScheduler(Transport transport) {
        this.transport = transport;
    }

    /** Returns how many bytes the stream may write now. If none, it gets a turn later. */
    int allowance(Http2Stream stream) {
        int room = room();
        int allowed = waiting.isEmpty() ? room : stream == current ? Math.min(room, turnLeft) : 0;
        // With the window shut, the advance starts the timeout for that.
        if (allowed == 0 && waiting.add(stream) && (room > 0 || window == 0)) {
            transport.wake();
        }
        return allowed;
    }

    void sent(int byteCount) {
        window -= byteCount;
        bytesSent += byteCount;
        turnLeft = Math.max(turnLeft - byteCount, 0);
    }

    void remove(Http2Stream stream) {
        if (!waiting.isEmpty()) {
            waiting.remove(stream);
        }
        if (stream == current) {
            current = null;
        }
    }

    void windowUpdate(int increment) throws ConnectionError {
        if (increment == 0) {
            throw ConnectionError.protocol("a WINDOW_UPDATE adds nothing");
        }
        window += increment;
        largestWindow = Math.max(largestWindow, window);
        if (window > Frame.MAX_WINDOW) {
            throw new ConnectionError(ErrorCode.FLOW_CONTROL_ERROR, "the connection's window is too large");
        }
    }

    /** Tells whether streams wait for the peer to open the connection's window. */
    boolean isStarved() {
        return window == 0 && !waiting.isEmpty();
    }

    boolean isStarved(Http2Stream stream) {
        return window == 0 && waiting.contains(stream);
    }

    /** Runs the waiting streams' writers, as far as there is room. */
    void giveTurns() {
        while (!waiting.isEmpty() && room() > 0) {
            Http2Stream next = waiting.removeFirst();
            if (next != current) {
                current = next;
                turnLeft = Frame.MAX_PAYLOAD_BYTES;
            }
            next.notifyListener();
            if (turnLeft > 0 && room() == 0 && waiting.contains(next)) {
                // Its turn goes on later, or the same stream could get the remainder in every round.
                waiting.addFirst(next);
            } else {
                current = null;
            }
        }
    }

    /** Returns what the connection can take now, whoever's turn it is. */
    int room() {
        return (int) Math.min(window, transport.output.room());
    }
}
