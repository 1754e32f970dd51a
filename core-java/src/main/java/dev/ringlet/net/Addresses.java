package dev.ringlet.net;

import dev.ringlet.driver.AbstractAddresses;
import dev.ringlet.driver.Failures;
import java.io.IOException;
import java.net.Inet4Address;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.net.UnknownHostException;
import java.nio.charset.StandardCharsets;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Checks addresses before they reach a driver, so that both drivers refuse the same ones. */
final class Addresses {
    // The room in sockaddr_un on Linux, less what the JDK keeps free.
    private static final int MAX_UNIX_PATH_BYTES = 106;

    private Addresses() {}

    /** The family of socket that the address needs. */
    static ProtocolFamily familyOf(SocketAddress address, String operation) throws IOException {
        if (address instanceof UnixDomainSocketAddress unix) {
            if (unix.getPath().toString().getBytes(StandardCharsets.UTF_8).length > MAX_UNIX_PATH_BYTES
                    && AbstractAddresses.nameOf(unix) == null) {
                throw Failures.general(operation, address, "the path is longer than " + MAX_UNIX_PATH_BYTES + " bytes");
            }
            return StandardProtocolFamily.UNIX;
        }
        InetSocketAddress inet = (InetSocketAddress) address;
        if (inet.isUnresolved()) {
            throw new UnknownHostException(
                    Failures.message(operation, inet.getHostString(), "the address is unresolved"));
        }
        return inet.getAddress() instanceof Inet6Address ? StandardProtocolFamily.INET6 : StandardProtocolFamily.INET;
    }

    /** As in the JDK, connecting to a wildcard address reaches the loopback address of its family. */
    static SocketAddress toConnect(SocketAddress address) {
        if (address instanceof InetSocketAddress inet && isWildcard(inet)) {
            String loopback = inet.getAddress() instanceof Inet6Address ? "::1" : "127.0.0.1";
            return new InetSocketAddress(InetAddress.ofLiteral(loopback), inet.getPort());
        }
        return address;
    }

    static boolean isWildcard(SocketAddress address) {
        return address instanceof InetSocketAddress inet
                && !inet.isUnresolved()
                && inet.getAddress().isAnyLocalAddress();
    }

    static List<InetAddress> lookUp(String host) throws UnknownHostException {
        Stream<InetAddress> found = Stream.of(InetAddress.getAllByName(host));
        return System.getProperty("java.net.preferIPv6Addresses") != null
                ? found.toList()
                : found.sorted(Comparator.comparing(Inet4Address.class::isInstance))
                        .toList();
    }

    /** Returns null for a name that needs a lookup. */
    static @Nullable InetAddress literal(String host) {
        try {
            return InetAddress.ofLiteral(host);
        } catch (IllegalArgumentException name) {
            return null;
        }
    }

    static InetSocketAddress wildcard(boolean six, int port) {
        return new InetSocketAddress(InetAddress.ofLiteral(six ? "::" : "0.0.0.0"), port);
    }

    /** Whether a socket that is bound to {@code local} can reach the address. */
    static boolean canReach(InetSocketAddress local, InetAddress remote) {
        return isWildcard(local) || local.getAddress() instanceof Inet6Address == remote instanceof Inet6Address;
    }

    /** The address to bind before connecting to {@code remote}. A wildcard takes on the remote's family. */
    static InetSocketAddress toBind(InetSocketAddress local, InetSocketAddress remote) throws IOException {
        familyOf(remote, "connect");
        if (!canReach(local, remote.getAddress())) {
            throw Failures.general("connect", remote, "the local address " + local + " is of another family");
        }
        return isWildcard(local) ? wildcard(remote.getAddress() instanceof Inet6Address, local.getPort()) : local;
    }
}
