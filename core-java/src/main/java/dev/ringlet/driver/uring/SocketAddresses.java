package dev.ringlet.driver.uring;

import dev.ringlet.driver.AbstractAddresses;
import dev.ringlet.driver.linux.FileNames;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.sockaddr_in;
import dev.ringlet.sys.generated.sockaddr_in6;
import dev.ringlet.sys.generated.sockaddr_un;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SegmentAllocator;
import java.lang.foreign.ValueLayout;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.SocketException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.net.UnknownHostException;

/** Converts between Java's socket addresses and the kernel's. */
final class SocketAddresses {
    /** Room for an address of any family. */
    static final long MAX_BYTES = sockaddr_un.sizeof();

    // An abstract name follows a zero byte.
    private static final long ABSTRACT_NAME_OFFSET = sockaddr_un.sun_path$offset() + 1;
    private static final int IPV4_BYTES = 4;
    private static final int IPV6_BYTES = 16;

    private SocketAddresses() {}

    static int domainOf(ProtocolFamily family) {
        return switch ((StandardProtocolFamily) family) {
            case INET -> Linux.AF_INET();
            case INET6 -> Linux.AF_INET6();
            case UNIX -> Linux.AF_UNIX();
        };
    }

    /** The address suits the family: it is resolved, not IPv6 for an IPv4 socket, and no over-long path. The arena gives zeroed memory. */
    static MemorySegment encode(SegmentAllocator arena, SocketAddress address, ProtocolFamily family) {
        if (address instanceof UnixDomainSocketAddress unix) {
            MemorySegment encoded = sockaddr_un.allocate(arena);
            sockaddr_un.sun_family(encoded, (short) Linux.AF_UNIX());
            if (AbstractAddresses.nameOf(unix) instanceof byte[] name) {
                sockaddr_un.sun_path(encoded).asSlice(1).copyFrom(MemorySegment.ofArray(name));
                return encoded.asSlice(0, ABSTRACT_NAME_OFFSET + name.length);
            }
            byte[] path = unix.getPath().toString().getBytes(FileNames.CHARSET);
            sockaddr_un.sun_path(encoded).copyFrom(MemorySegment.ofArray(path));
            // The family alone asks the kernel to choose a name.
            return encoded.asSlice(0, sockaddr_un.sun_path$offset() + (path.length == 0 ? 0 : path.length + 1));
        }
        InetSocketAddress inet = (InetSocketAddress) address;
        short port = Short.reverseBytes((short) inet.getPort());
        if (family == StandardProtocolFamily.INET) {
            MemorySegment encoded = sockaddr_in.allocate(arena);
            sockaddr_in.sin_family(encoded, (short) Linux.AF_INET());
            sockaddr_in.sin_port(encoded, port);
            encodeHost(inet.getAddress(), sockaddr_in.sin_addr(encoded));
            return encoded;
        }
        MemorySegment encoded = sockaddr_in6.allocate(arena);
        sockaddr_in6.sin6_family(encoded, (short) Linux.AF_INET6());
        sockaddr_in6.sin6_port(encoded, port);
        encodeHost(inet.getAddress(), sockaddr_in6.sin6_addr(encoded));
        if (inet.getAddress() instanceof Inet6Address six) {
            sockaddr_in6.sin6_scope_id(encoded, scopeOf(six));
        }
        return encoded;
    }

    /** Writes a zeroed {@code in_addr} or {@code in6_addr}. */
    static void encodeHost(InetAddress host, MemorySegment target) {
        byte[] bytes = host.getAddress();
        MemorySegment.copy(bytes, 0, target, ValueLayout.JAVA_BYTE, target.byteSize() - bytes.length, bytes.length);
        if (target.byteSize() > bytes.length && !host.isAnyLocalAddress()) {
            // The IPv4-mapped form, ::ffff:a.b.c.d. As in the JDK, 0.0.0.0 becomes :: instead.
            target.set(ValueLayout.JAVA_SHORT_UNALIGNED, IPV6_BYTES - IPV4_BYTES - Short.BYTES, (short) -1);
        }
    }

    // As in the JDK, a link-local address of this host needs no scope. The kernel refuses any other that has none.
    private static int scopeOf(Inet6Address address) {
        if (address.getScopeId() != 0 || !address.isLinkLocalAddress()) {
            return address.getScopeId();
        }
        try {
            return NetworkInterface.getByInetAddress(address) instanceof NetworkInterface own ? own.getIndex() : 0;
        } catch (SocketException e) {
            return 0;
        }
    }

    /** As {@link #decode}, for the sender of a datagram, who can be answered even if it has no file. */
    static SocketAddress decodeSender(MemorySegment encoded, int byteCount, ProtocolFamily family) {
        boolean isAbstract = family == StandardProtocolFamily.UNIX
                && byteCount >= ABSTRACT_NAME_OFFSET
                && sockaddr_un.sun_path(encoded, 0) == 0;
        return isAbstract
                ? AbstractAddresses.of(bytes(encoded.asSlice(ABSTRACT_NAME_OFFSET, byteCount - ABSTRACT_NAME_OFFSET)))
                : decode(encoded, family);
    }

    /** Reads an address from zeroed memory of {@link #MAX_BYTES} that the kernel has written to. */
    static SocketAddress decode(MemorySegment encoded, ProtocolFamily family) {
        if (family == StandardProtocolFamily.UNIX) {
            String path = new String(bytes(sockaddr_un.sun_path(encoded)), FileNames.CHARSET);
            String name = path.substring(0, (path + '\0').indexOf('\0'));
            // A peer chooses its own name. One that is no path in this locale counts as none.
            return UnixDomainSocketAddress.of(FileNames.CHARSET.newEncoder().canEncode(name) ? name : "");
        }
        int port = Short.toUnsignedInt(Short.reverseBytes(sockaddr_in.sin_port(encoded)));
        InetAddress host = family == StandardProtocolFamily.INET6
                ? decodeHost(sockaddr_in6.sin6_addr(encoded), sockaddr_in6.sin6_scope_id(encoded))
                : decodeHost(sockaddr_in.sin_addr(encoded), 0);
        return new InetSocketAddress(host, port);
    }

    /** Reads an {@code in_addr} or {@code in6_addr}. */
    static InetAddress decodeHost(MemorySegment encoded, int scope) {
        byte[] host = bytes(encoded);
        try {
            return scope == 0 ? InetAddress.getByAddress(host) : Inet6Address.getByAddress(null, host, scope);
        } catch (UnknownHostException wrongLength) {
            throw new AssertionError(wrongLength);
        }
    }

    private static byte[] bytes(MemorySegment segment) {
        return segment.toArray(ValueLayout.JAVA_BYTE);
    }
}
