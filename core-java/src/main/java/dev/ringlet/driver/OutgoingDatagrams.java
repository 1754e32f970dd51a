package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.net.SocketAddress;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The datagrams of one call that are still to be sent. Each lent buffer is cut into datagrams of {@link #segmentBytes},
 * so an empty one makes none. One thread at a time may use it.
 */
public final class OutgoingDatagrams {
    /** The size of segments that leaves each buffer whole. */
    public static final int WHOLE = Integer.MAX_VALUE;

    public final List<IoBuffer> buffers;
    public final int segmentBytes;

    /** One for each buffer, one for them all, or none on a connected socket. */
    public final List<? extends SocketAddress> targets;

    private int first;

    public OutgoingDatagrams(List<IoBuffer> buffers, int segmentBytes, List<? extends SocketAddress> targets) {
        this.buffers = buffers;
        this.segmentBytes = segmentBytes;
        this.targets = targets;
    }

    /** The index of the buffer that holds the next datagram, or the number of buffers if there is none. */
    public int first() {
        while (first < buffers.size() && Buffers.LENT.readable(buffers.get(first)) == 0) {
            first++;
        }
        return first;
    }

    public boolean isEmpty() {
        return first() == buffers.size();
    }

    /** Where the buffer with this index goes. Null is the connected peer. */
    public @Nullable SocketAddress targetOf(int index) {
        return targets.isEmpty() ? null : targets.get(Math.min(index, targets.size() - 1));
    }

    public @Nullable SocketAddress nextTarget() {
        return targetOf(first());
    }

    /** Sends the next datagram alone, and returns 1, or 0 if there is no room. */
    public int trySendFirst(Request request, DatagramHandle socket) throws IOException {
        return socket.trySend(request, buffers.get(first()), nextBytes(), nextTarget()) ? 1 : 0;
    }

    /** The size of the next datagram. */
    public int nextBytes() {
        return Math.min(segmentBytes, Buffers.LENT.readable(buffers.get(first())));
    }

    /** Consumes datagrams that have been sent, and returns the number of their bytes. */
    public int consume(int count) {
        int total = 0;
        for (int i = 0; i < count; i++) {
            int byteCount = nextBytes();
            Buffers.LENT.drained(buffers.get(first), byteCount);
            total += byteCount;
        }
        return total;
    }
}
