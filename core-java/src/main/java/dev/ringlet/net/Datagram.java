package dev.ringlet.net;

import dev.ringlet.driver.ReturnAddress;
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
    private final A boundAddress;

    Datagram(IoBuffer buffer, int count, A sender, boolean truncated, A boundAddress) {
        this.boundAddress = boundAddress;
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
     * Returns where it came from, which an answer can be sent to. An answer to this very object leaves from {@link
     * #localAddress}, as a connected client needs; one to an equal address leaves from where the system chooses.
     *
     * <p>A Unix socket with an abstract name, such as Ringlet's own
     * client, has a path below {@code /dev/null} that stands for the name. One with no name has an empty path.
     */
    public A sender() {
        return sender;
    }

    /**
     * Returns the address that it was sent to. For a socket on a wildcard address, that is one of this host's addresses, a
     * broadcast address or a multicast group. The NIO driver cannot learn it, and gives the wildcard address.
     */
    @SuppressWarnings("unchecked")
    public A localAddress() {
        return sender instanceof ReturnAddress known ? (A) known.local() : boundAddress;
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
