package dev.ringlet.driver;

import dev.ringlet.driver.DatagramHandle.Received;
import dev.ringlet.io.IoBuffer;
import java.net.SocketAddress;

/** A datagram that has left the kernel, and waits on the heap for a receive. Immutable. */
public final class HeldDatagram {
    private final byte[] bytes;
    private final SocketAddress sender;
    private final boolean truncated;

    /** It takes the array over. */
    public HeldDatagram(byte[] bytes, SocketAddress sender, boolean truncated) {
        this.bytes = bytes;
        this.sender = sender;
        this.truncated = truncated;
    }

    /** Copies what fits into the free space of a lent buffer, as the kernel would have. */
    public Received copyTo(IoBuffer buffer) {
        int count = Math.min(bytes.length, Buffers.LENT.writable(buffer));
        Buffers.LENT.writeWindow(buffer, count).put(bytes, 0, count);
        return new Received(count, sender, truncated || count < bytes.length);
    }
}
