package dev.ringlet.driver.uring;

import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.HeldDatagram;
import dev.ringlet.driver.OutgoingDatagrams;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.ReturnAddress;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.SocketOption;
import java.net.StandardProtocolFamily;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** A datagram socket. */
final class UringDatagram extends UringSocket implements DatagramHandle {
    /** The port of a socket that learns the local address of each datagram, or 0. It is set while the socket opens. */
    int wildcardPort;

    private final DatagramInput input = new DatagramInput(this);
    private final DatagramOutput output = new DatagramOutput(this);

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
    public void bind(SocketAddress address) throws IOException {
        boolean isWildcard =
                address instanceof InetSocketAddress inet && inet.getAddress().isAnyLocalAddress();
        if (isWildcard) {
            reportLocalAddresses(true);
        }
        super.bind(address);
        wildcardPort = isWildcard ? ((InetSocketAddress) localAddress()).getPort() : 0;
    }

    @Override
    public void connect(SocketAddress address) throws IOException {
        Errors.check(callWith(Syscall.CONNECT, address), "connect", address);
        // The connect has chosen one local address.
        if (wildcardPort != 0) {
            wildcardPort = 0;
            reportLocalAddresses(false);
        }
    }

    // An IPv6 socket reports its IPv4 datagrams too, with mapped addresses.
    private void reportLocalAddresses(boolean on) {
        if (family == StandardProtocolFamily.INET) {
            NativeOptions.setInt(descriptor, Linux.IPPROTO_IP(), Linux.IP_PKTINFO(), on ? 1 : 0);
        } else {
            NativeOptions.setInt(descriptor, Linux.IPPROTO_IPV6(), Linux.IPV6_RECVPKTINFO(), on ? 1 : 0);
        }
    }

    /** The local address that an answer to the target leaves from, or null if the kernel is to choose. */
    @Nullable
    InetAddress sourceFor(@Nullable SocketAddress target) {
        return target instanceof ReturnAddress sender
                        && sender.local().getPort() == wildcardPort
                        && !sender.local().getAddress().isMulticastAddress()
                ? sender.local().getAddress()
                : null;
    }

    @Override
    public boolean trySend(Request request, IoBuffer buffer, int byteCount, @Nullable SocketAddress target)
            throws IOException {
        return output.trySend(request, buffer, byteCount, target);
    }

    @Override
    public int trySend(Request request, OutgoingDatagrams datagrams) throws IOException {
        return output.trySend(request, datagrams);
    }

    @Override
    public boolean sendsWithOthers() {
        return driver.hasWork();
    }

    @Override
    public void send(Request request, IoBuffer buffer, @Nullable SocketAddress target) {
        output.send(request, buffer, target);
    }

    // Left to wait on the ring, a send could hold a kernel worker, and a Unix one's retry there can send an empty
    // datagram.
    @Override
    public void awaitRoom(Request request) {
        driver.whenWritable(request, descriptor, () -> request.onCount(0));
    }

    @Override
    public @Nullable Received tryReceive(Request request, IoBuffer buffer, Queue<HeldDatagram> ahead)
            throws IOException {
        return input.tryReceive(request, buffer, ahead);
    }

    @Override
    public void receive(Request request, IoBuffer buffer) {
        input.receive(request, buffer);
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
