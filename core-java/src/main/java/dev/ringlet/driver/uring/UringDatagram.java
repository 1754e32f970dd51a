package dev.ringlet.driver.uring;

import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.msghdr;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.SocketOption;
import java.net.StandardProtocolFamily;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A datagram socket. */
final class UringDatagram extends UringSocket implements DatagramHandle {
    // The kernel reports only the interface's address or index.
    private @Nullable NetworkInterface multicastInterface;

    private UringDatagram(UringDriver driver, int descriptor, ProtocolFamily family) {
        super(driver, descriptor, family);
    }

    static UringDatagram open(UringDriver driver, ProtocolFamily family) throws IOException {
        int socket = UringSocket.open(family, Linux.SOCK_DGRAM());
        // As in the JDK, a socket hears only the groups that it has joined itself.
        if (family != StandardProtocolFamily.UNIX) {
            NativeOptions.setInt(socket, Linux.IPPROTO_IP(), Linux.IP_MULTICAST_ALL(), 0);
        }
        if (family == StandardProtocolFamily.INET6) {
            NativeOptions.setInt(socket, Linux.IPPROTO_IPV6(), Linux.IPV6_MULTICAST_ALL(), 0);
        }
        return new UringDatagram(driver, socket, family);
    }

    @Override
    public void connect(SocketAddress address) throws IOException {
        Errors.check(callWith(Syscall.CONNECT, address), "connect", address);
    }

    @Override
    public void send(Request request, IoBuffer buffer, @Nullable SocketAddress target) {
        Arena arena = Arena.ofConfined();
        MemorySegment name = target == null ? MemorySegment.NULL : SocketAddresses.encode(arena, target, family);
        driver.entry(Linux.IORING_OP_SENDMSG(), descriptor)
                .address(IoVectors.message(arena, List.of(buffer), false, name).address())
                .length(1)
                // Left to wait, a send could hold a kernel worker, and a Unix one's retry there can send an empty
                // datagram.
                .callFlags(Linux.MSG_NOSIGNAL() | Linux.MSG_DONTWAIT());
        driver.submit(request, Step.freeing(arena, (_, result, _) -> {
            if (result != -Linux.EAGAIN()) {
                Step.count(request, result);
            } else if (target == null || family != StandardProtocolFamily.UNIX) {
                Step.proceed(
                        request, () -> driver.whenWritable(request, descriptor, () -> send(request, buffer, target)));
            } else {
                // A poll tells only of a connected peer's queue.
                request.onPeerBusy();
            }
        }));
    }

    @Override
    public void receive(Request request, IoBuffer buffer) {
        Arena arena = Arena.ofConfined();
        MemorySegment sender = arena.allocate(SocketAddresses.MAX_BYTES, Long.BYTES);
        MemorySegment message = IoVectors.message(arena, List.of(buffer), true, sender);
        driver.entry(Linux.IORING_OP_RECVMSG(), descriptor)
                .address(message.address())
                .length(1);
        driver.submit(request, Step.freeing(arena, (_, result, _) -> {
            if (result < 0) {
                Step.fail(request, result);
            } else {
                boolean truncated = (msghdr.msg_flags(message) & Linux.MSG_TRUNC()) != 0;
                SocketAddress from = SocketAddresses.decodeSender(sender, msghdr.msg_namelen(message), family);
                request.onValue(new Received(result, from, truncated), false);
            }
        }));
    }

    @Override
    public synchronized void setMembership(InetAddress group, NetworkInterface on, boolean member) throws IOException {
        checkOpen();
        if (member && family == StandardProtocolFamily.INET) {
            checkHasIpv4(on);
        }
        long result = NativeOptions.setMembership(descriptor, group, on.getIndex(), member);
        // Joining twice, or leaving a group that was not joined, changes nothing.
        boolean unchanged = result == -(member ? Linux.EADDRINUSE() : Linux.EADDRNOTAVAIL());
        Errors.check(unchanged ? 0 : result, member ? "join" : "leave", new InetSocketAddress(group, 0));
    }

    @Override
    public synchronized <T> void setOption(SocketOption<T> option, T value) throws IOException {
        if (value instanceof NetworkInterface device && family == StandardProtocolFamily.INET) {
            checkHasIpv4(device);
        }
        super.setOption(option, value);
        if (value instanceof NetworkInterface device) {
            multicastInterface = device;
        }
    }

    @Override
    public synchronized <T> @Nullable T getOption(SocketOption<T> option) throws IOException {
        checkOpen();
        return option.type() == NetworkInterface.class
                ? option.type().cast(multicastInterface)
                : super.getOption(option);
    }

    private static void checkHasIpv4(NetworkInterface device) throws IOException {
        if (NativeOptions.ipv4AddressOf(device) == null) {
            throw new IOException("the interface " + device.getName() + " has no IPv4 address");
        }
    }
}
