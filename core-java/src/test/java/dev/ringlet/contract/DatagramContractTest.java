package dev.ringlet.contract;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.ascii;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.Datagram;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.net.UnixDatagramSocket;
import dev.ringlet.testing.OnAllSetups;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.PortUnreachableException;
import java.net.SocketAddress;
import java.net.SocketException;
import java.net.StandardSocketOptions;
import java.net.UnixDomainSocketAddress;
import java.net.UnknownHostException;
import java.nio.channels.AlreadyConnectedException;
import java.nio.channels.NotYetConnectedException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@OnAllSetups
class DatagramContractTest extends RingTest {
    private DatagramSocket peer(InetAddress host) throws IOException {
        DatagramSocket socket = closeLater(new DatagramSocket(0, host));
        socket.setSoTimeout(60_000);
        return socket;
    }

    private static String receive(DatagramSocket socket) throws IOException {
        DatagramPacket packet = new DatagramPacket(new byte[64], 64);
        socket.receive(packet);
        return new String(packet.getData(), 0, packet.getLength(), StandardCharsets.US_ASCII);
    }

    private static void send(DatagramSocket socket, String text, SocketAddress target) throws IOException {
        socket.send(new DatagramPacket(ascii(text), text.length(), target));
    }

    @Test
    void datagramsKeepTheirBoundsAndSenderOverIpv4() throws Exception {
        exchange(InetAddress.ofLiteral("127.0.0.1"));
    }

    @Test
    void datagramsKeepTheirBoundsAndSenderOverIpv6() throws Exception {
        exchange(ipv6Loopback());
    }

    private void exchange(InetAddress host) throws IOException {
        UdpSocket socket = closeLater(get(UdpSocket.bindAsync(loop, new InetSocketAddress(host, 0))));
        DatagramSocket peer = peer(host);
        IoBuffer buffer = buffer(4);
        for (String text : List.of("abcd", "", "too long")) {
            send(peer, text, socket.localAddress());
            Datagram<InetSocketAddress> datagram = get(socket.receiveFromAsync(buffer));
            int kept = Math.min(text.length(), 4);
            assertEquals(kept, datagram.count());
            assertEquals(kept < text.length(), datagram.isTruncated());
            assertEquals(
                    kept, get(socket.sendToAsync(buffer, datagram.sender())).count());
            assertEquals(text.substring(0, kept), receive(peer));
        }
    }

    @Test
    void aConnectedSocketHearsItsPeerAloneAndThatItHasGone() throws Exception {
        DatagramSocket peer = peer(ANY_PORT.getAddress());
        UdpSocket socket =
                closeLater(get(UdpSocket.connectAsync(loop, (InetSocketAddress) peer.getLocalSocketAddress())));
        send(peer(ANY_PORT.getAddress()), "stranger", socket.localAddress());
        send(peer, "friend", socket.localAddress());
        assertEquals("friend", text(get(socket.receiveFromAsync(buffer(16))).buffer()));
        assertThrows(AlreadyConnectedException.class, () -> socket.sendToAsync(buffer("x"), ANY_PORT));
        peer.close();
        get(socket.sendAsync(buffer("anyone?")));
        failure(PortUnreachableException.class, socket.receiveFromAsync(buffer(16)));
    }

    @Test
    void aFailedSendLeavesTheBufferUntouched() {
        UdpSocket socket = closeLater(get(UdpSocket.bindAsync(loop, ANY_PORT)));
        IoBuffer oversized = buffer(new byte[70_000]);
        assertMentions(failure(SocketException.class, socket.sendToAsync(oversized, socket.localAddress())), "long");
        failure(UnknownHostException.class, socket.sendToAsync(oversized, InetSocketAddress.createUnresolved("x", 1)));
        assertThrows(NotYetConnectedException.class, () -> socket.sendAsync(oversized));
        assertEquals(70_000, oversized.readableBytes());
    }

    // The sender uses the loopback interface and a time to live of 0, so nothing leaves the machine.
    @Test
    void aGroupIsHeardOnlyWhileJoined() throws Exception {
        NetworkInterface loopback = NetworkInterface.getByInetAddress(ANY_PORT.getAddress());
        InetAddress group = InetAddress.ofLiteral("239.255.77.1");
        UdpSocket member = closeLater(get(UdpSocket.bindAsync(loop, new InetSocketAddress(group, 0))));
        SocketOptions local = SocketOptions.none()
                .with(StandardSocketOptions.IP_MULTICAST_IF, loopback)
                .with(StandardSocketOptions.IP_MULTICAST_TTL, 0);
        UdpSocket sender = closeLater(get(UdpSocket.bindAsync(loop, ANY_PORT, local)));
        assertEquals(loopback, sender.getOption(StandardSocketOptions.IP_MULTICAST_IF));
        assertEquals(0, sender.getOption(StandardSocketOptions.IP_MULTICAST_TTL));
        for (String round : List.of("first", "second")) {
            get(sender.sendToAsync(buffer("unheard"), member.localAddress()));
            member.joinGroup(group, loopback);
            member.joinGroup(group, loopback);
            get(sender.sendToAsync(buffer(round), member.localAddress()));
            assertEquals(round, text(get(member.receiveFromAsync(buffer(16))).buffer()));
            member.leaveGroup(group, loopback);
        }
        assertThrows(IllegalArgumentException.class, () -> member.joinGroup(ANY_PORT.getAddress(), loopback));
    }

    @Test
    void unixDatagramsWorkOrSayWhyNot(@TempDir Path folder) {
        UnixDomainSocketAddress first = UnixDomainSocketAddress.of(folder.resolve("first"));
        if (onNio()) {
            assertMentions(
                    failure(UnsupportedOperationException.class, UnixDatagramSocket.bindAsync(loop, first)),
                    "io_uring");
            return;
        }
        UnixDomainSocketAddress second = UnixDomainSocketAddress.of(folder.resolve("second"));
        UnixDatagramSocket receiver = closeLater(get(UnixDatagramSocket.bindAsync(loop, first)));
        get(closeLater(get(UnixDatagramSocket.bindAsync(loop, second))).sendToAsync(buffer("named"), first));
        get(closeLater(get(UnixDatagramSocket.connectAsync(loop, first))).sendAsync(buffer("nameless")));
        assertEquals(second, get(receiver.receiveFromAsync(buffer(16))).sender());
        assertEquals("nameless", text(get(receiver.receiveFromAsync(buffer(16))).buffer()));
    }
}
