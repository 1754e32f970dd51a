package dev.ringlet.net;

import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.List;

/**
 * Finds the addresses of a host, for {@link SocketOptions#withResolver}. It is called on the blocking pool, by several
 * threads at once, and may block. It is not asked about a literal address, or about a name that it is still
 * looking up for the same runtime.
 */
@FunctionalInterface
public interface Resolver {
    /**
     * Returns the addresses, the best one first. What it throws fails the connect, and an empty list does so with {@link
     * UnknownHostException}.
     */
    List<InetAddress> resolve(String host) throws IOException;

    /**
     * Returns the default, which asks {@link InetAddress#getAllByName}. It puts IPv6 first, unless the property {@code
     * java.net.preferIPv6Addresses} is set and so decides the order.
     */
    static Resolver system() {
        return Addresses::lookUp;
    }
}
