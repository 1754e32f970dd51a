package dev.ringlet.fault;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.ascii;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.Datagram;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.net.UnixDatagramSocket;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.SocketException;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@OnDrivers
class DatagramFaultsTest extends RingTest {
    private UdpSocket udp() {
        return closeLater(get(UdpSocket.bindAsync(loop, ANY_PORT)));
    }

    private DatagramSocket peer() throws IOException {
        DatagramSocket socket = closeLater(new DatagramSocket(ANY_PORT));
        socket.setSoTimeout(60_000);
        return socket;
    }

    private static void send(DatagramSocket from, String text, UdpSocket to) throws IOException {
        from.send(new DatagramPacket(ascii(text), text.length(), to.localAddress()));
    }

    @Test
    void aDatagramThatMeetsACancelGoesToTheNextReceiveWithItsSender() throws IOException {
        UdpSocket socket = udp();
        DatagramSocket peer = peer();
        for (int i = 0; i < 300; i++) {
            String text = "x".repeat(i % 3);
            IoBuffer buffer = buffer(8);
            IoFuture<Datagram<InetSocketAddress>> receive = socket.receiveFromAsync(buffer);
            send(peer, text, socket);
            if (receive.cancel(false)) {
                buffer.close();
                receive = socket.receiveFromAsync(buffer(8));
            }
            assertEquals(peer.getLocalSocketAddress(), get(receive).sender());
            assertEquals(text, text(get(receive).buffer()));
        }
    }

    @Test
    void aDatagramThatIsGivenBackServesAReceiveThatWaitsAlready() throws IOException {
        UdpSocket socket = udp();
        IoBuffer first = buffer(8).writeString("old");
        CompletableFuture<Datagram<InetSocketAddress>> taken = new CompletableFuture<>();
        var operation = socket.submitReceiveFrom(first, (datagram, _) -> taken.complete(datagram));
        IoFuture<Datagram<InetSocketAddress>> next = socket.receiveFromAsync(buffer(2));
        send(peer(), "abc", socket);
        get(taken);
        settle();
        operation.giveBack(get(taken));
        assertEquals("old", text(first));
        assertEquals("ab", text(get(next).buffer()));
        assertTrue(get(next).isTruncated());
    }

    @Test
    void manyReceivesOnOneSocketStarveNoOther() throws IOException {
        DatagramSocket peer = peer();
        for (int datagrams : List.of(150, 200)) {
            UdpSocket socket = udp();
            var receives = Stream.generate(() -> socket.receiveFromAsync(buffer(8)))
                    .limit(200)
                    .toList();
            for (int i = 0; i < datagrams; i++) {
                send(peer, "" + i, socket);
                assertEquals("" + i, text(get(receives.get(i)).buffer()));
            }
        }
    }

    @Test
    void aConnectedSocketSendsAnEmptyDatagram() throws IOException {
        DatagramSocket peer = peer();
        UdpSocket socket =
                closeLater(get(UdpSocket.connectAsync(loop, (InetSocketAddress) peer.getLocalSocketAddress())));
        send(peer, "kept", socket);
        get(socket.sendAsync(buffer("")));
        DatagramPacket packet = new DatagramPacket(new byte[8], 8);
        peer.receive(packet);
        assertEquals(List.of(0, socket.localAddress()), List.of(packet.getLength(), packet.getSocketAddress()));
        assertEquals("kept", text(get(socket.receiveFromAsync(buffer(8))).buffer()));
    }

    @Test
    void eachUnixClientWithoutAFileGetsItsAnswer(@TempDir Path folder) {
        assumeFalse(onNio(), "java.nio has no Unix datagrams");
        UnixDomainSocketAddress address = UnixDomainSocketAddress.of(folder.resolve("server"));
        UnixDatagramSocket server = closeLater(get(UnixDatagramSocket.bindAsync(loop, address)));
        for (String name : List.of("one", "two")) {
            UnixDatagramSocket client = closeLater(get(UnixDatagramSocket.connectAsync(loop, address)));
            get(client.sendAsync(buffer(name)));
            Datagram<UnixDomainSocketAddress> question = get(server.receiveFromAsync(buffer(8)));
            get(server.sendToAsync(question.buffer(), question.sender()));
            assertEquals(name, text(get(client.receiveFromAsync(buffer(8))).buffer()));
        }
        assertMentions(
                failure(SocketException.class, server.sendToAsync(buffer("x"), UnixDomainSocketAddress.of(""))),
                "not bound");
    }
}
