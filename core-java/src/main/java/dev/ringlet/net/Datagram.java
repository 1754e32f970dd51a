package dev.ringlet.net;

import dev.ringlet.io.IoBuffer;
import java.net.SocketAddress;

/**
 * One received datagram. Immutable.
 *
 * @param <A> the kind of address
 */
public final class Datagram<A extends SocketAddress> {
    private final IoBuffer buffer;
    private final int count;
    private final A sender;
    private final boolean truncated;

    Datagram(IoBuffer buffer, int count, A sender, boolean truncated) {
        this.buffer = buffer;
        this.count = count;
        this.sender = sender;
        this.truncated = truncated;
    }

    /** Returns the buffer that was submitted, with the datagram appended. */
    public IoBuffer buffer() {
        return buffer;
    }

    /** Returns the number of bytes that were appended, which is 0 for an empty datagram. */
    public int count() {
        return count;
    }

    /**
     * Returns where it came from, which an answer can be sent to. A Unix socket with an abstract name, such as Ringlet's own
     * client, has a path below {@code /dev/null} that stands for the name. One with no name has an empty path.
     */
    public A sender() {
        return sender;
    }

    /** Tells whether the datagram was longer than the buffer's free space. The rest of it is gone. */
    public boolean isTruncated() {
        return truncated;
    }

    @Override
    public String toString() {
        return "Datagram[" + count + " bytes from " + sender + (truncated ? ", truncated]" : "]");
    }
}
