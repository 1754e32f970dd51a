package dev.ringlet.driver.uring;

import dev.ringlet.driver.ReturnAddress;
import dev.ringlet.sys.Memory;
import dev.ringlet.sys.generated.in6_pktinfo;
import dev.ringlet.sys.generated.in_pktinfo;
import dev.ringlet.sys.generated.sockaddr_in;
import dev.ringlet.sys.generated.sockaddr_in6;
import java.lang.foreign.MemorySegment;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import org.jspecify.annotations.Nullable;

/** Decodes the senders of one socket's datagrams. A run from one sender shares one object. One thread at a time may use it. */
final class Senders {
    private final ProtocolFamily family;
    private final int[] lastName;
    private final int[] lastInfo;
    private @Nullable SocketAddress sender;
    private @Nullable InetSocketAddress local;

    Senders(ProtocolFamily family) {
        this.family = family;
        boolean six = family == StandardProtocolFamily.INET6;
        lastName = new int[(int) (six ? sockaddr_in6.sizeof() : sockaddr_in.sizeof()) / Integer.BYTES];
        lastInfo = new int[(int) (six ? in6_pktinfo.sizeof() : in_pktinfo.sizeof()) / Integer.BYTES];
    }

    /** The sender of a received message. The only control message that a socket asks for is that of its local address. */
    SocketAddress of(Messages messages, int index, int localPort) {
        boolean hasInfo = messages.controlBytes(index) > 0;
        long info = messages.control(index) + Messages.CONTROL_DATA;
        if (hasInfo && (update(lastInfo, info) || local == null)) {
            sender = null;
            local = null;
            local = new InetSocketAddress(hostOf(messages.view(info, in6_pktinfo.sizeof())), localPort);
        }
        if (family == StandardProtocolFamily.UNIX || update(lastName, messages.name(index)) || sender == null) {
            sender = null;
            MemorySegment name = messages.view(messages.name(index), SocketAddresses.MAX_BYTES);
            SocketAddress plain = SocketAddresses.decodeSender(name, messages.nameBytes(index), family);
            sender = hasInfo && local != null ? new ReturnAddress((InetSocketAddress) plain, local) : plain;
        }
        return sender;
    }

    private InetAddress hostOf(MemorySegment info) {
        if (family == StandardProtocolFamily.INET) {
            return SocketAddresses.decodeHost(in_pktinfo.ipi_addr(info), 0);
        }
        InetAddress host = SocketAddresses.decodeHost(in6_pktinfo.ipi6_addr(info), 0);
        return host instanceof Inet6Address && host.isLinkLocalAddress()
                ? SocketAddresses.decodeHost(in6_pktinfo.ipi6_addr(info), in6_pktinfo.ipi6_ifindex(info))
                : host;
    }

    /** Copies from the address, and tells whether that changed anything. */
    private static boolean update(int[] last, long address) {
        int difference = 0;
        for (int i = 0; i < last.length; i++) {
            int word = Memory.getInt(address + (long) i * Integer.BYTES);
            difference |= word ^ last[i];
            last[i] = word;
        }
        return difference != 0;
    }
}
