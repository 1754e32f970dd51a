package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketAddress;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * A UDP or Unix datagram socket. Any thread may make the calls that try, while it keeps the descriptor open. They never
 * wait, and use their request only to word a failure. Receives of either kind run one at a time. A null target means the
 * connected peer.
 */
public interface DatagramHandle extends SocketHandle {
    /** Room for any UDP datagram. */
    int MAX_UDP_BYTES = 65_536;

    /** One received datagram, of which {@code count} bytes are in the buffer. */
    record Received(int count, SocketAddress sender, boolean truncated) {}

    void connect(SocketAddress address) throws IOException;

    /** Sends the first {@code byteCount} readable bytes as one datagram. Returns false if it would have to wait. */
    boolean trySend(Request request, IoBuffer buffer, int byteCount, @Nullable SocketAddress target) throws IOException;

    /** Sends a bounded number of the leading datagrams, and returns it. It fails only if it has sent none. */
    default int trySend(Request request, OutgoingDatagrams datagrams) throws IOException {
        return datagrams.trySendFirst(request, this);
    }

    /** Whether a {@link #send} would now share its system call with other requests, and so cost less than a try. */
    default boolean sendsWithOthers() {
        return false;
    }

    /**
     * Sends all readable bytes at the driver's next flush, and counts them, or asks for a retry. Call it only after {@link
     * #sendsWithOthers}, and for one datagram at a time.
     */
    default void send(Request request, IoBuffer buffer, @Nullable SocketAddress target) {
        throw new UnsupportedOperationException();
    }

    /** Counts 0 when the socket has room to send. That says nothing of the queue of a Unix socket that is not its peer. */
    void awaitRoom(Request request);

    /** Returns null if no datagram is there. It may add a bounded number of those that follow to {@code ahead}, which must be empty. */
    @Nullable
    Received tryReceive(Request request, IoBuffer buffer, Queue<HeldDatagram> ahead) throws IOException;

    /** Waits for a datagram, and delivers a {@link Received}. */
    void receive(Request request, IoBuffer buffer);

    /** Joins or leaves a multicast group. Any thread may call this. */
    void setMembership(InetAddress group, NetworkInterface on, boolean member) throws IOException;
}
