package dev.ringlet.driver;

import java.io.Serial;
import java.net.InetSocketAddress;

/**
 * The sender of a datagram that came to a wildcard address. It equals the plain address, and also knows where the datagram
 * arrived, so that the answer can leave from there. Immutable.
 */
public final class ReturnAddress extends InetSocketAddress {
    @Serial
    private static final long serialVersionUID = 1L;

    private final InetSocketAddress local;

    public ReturnAddress(InetSocketAddress sender, InetSocketAddress local) {
        super(sender.getAddress(), sender.getPort());
        this.local = local;
    }

    /** The address that the datagram was sent to. */
    public InetSocketAddress local() {
        return local;
    }

    @Serial
    private Object writeReplace() {
        return new InetSocketAddress(getAddress(), getPort());
    }
}
