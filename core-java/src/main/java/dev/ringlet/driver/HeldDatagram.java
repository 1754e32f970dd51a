package dev.ringlet.driver;

import dev.ringlet.driver.DatagramHandle.Received;
import dev.ringlet.io.IoBuffer;
import java.net.SocketAddress;

/** A datagram that has left the kernel, and waits on the heap for a receive. Its bytes must not change until then. */
public final class HeldDatagram {
    private final byte[] bytes;
    private final int offset;
    private final int length;
    private final SocketAddress sender;
    private final boolean truncated;

    public HeldDatagram(byte[] bytes, SocketAddress sender, boolean truncated) {
        this(bytes, 0, bytes.length, sender, truncated);
    }

    public HeldDatagram(byte[] bytes, int offset, int length, SocketAddress sender, boolean truncated) {
        this.bytes = bytes;
        this.offset = offset;
        this.length = length;
        this.sender = sender;
        this.truncated = truncated;
    }

    /** Copies what fits into the free space of a lent buffer, as the kernel would have. */
    public Received copyTo(IoBuffer buffer) {
        int count = Math.min(length, Buffers.LENT.writable(buffer));
        Buffers.LENT.writeWindow(buffer, count).put(bytes, offset, count);
        return new Received(count, sender, truncated || count < length);
    }
}
