package dev.ringlet.net;

import dev.ringlet.driver.Failures;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.net.UnknownHostException;
import java.nio.charset.StandardCharsets;

/** Checks addresses before they reach a driver, so that both drivers refuse the same ones. */
final class Addresses {
    // The room in sockaddr_un on Linux, less what the JDK keeps free.
    private static final int MAX_UNIX_PATH_BYTES = 106;

    private Addresses() {}

    /** The family of socket that the address needs. */
    static ProtocolFamily familyOf(SocketAddress address, String operation) throws IOException {
        if (address instanceof UnixDomainSocketAddress unix) {
            if (unix.getPath().toString().getBytes(StandardCharsets.UTF_8).length > MAX_UNIX_PATH_BYTES) {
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

    /** As in the JDK, connecting to the wildcard address reaches this host. */
    static SocketAddress toConnect(SocketAddress address) {
        return address instanceof InetSocketAddress inet && isWildcard(inet)
                ? new InetSocketAddress(InetAddress.getLoopbackAddress(), inet.getPort())
                : address;
    }

    static boolean isWildcard(SocketAddress address) {
        return address instanceof InetSocketAddress inet
                && !inet.isUnresolved()
                && inet.getAddress().isAnyLocalAddress();
    }
}
