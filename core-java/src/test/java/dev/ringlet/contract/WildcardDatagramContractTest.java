package dev.ringlet.contract;

import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.Datagram;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.os.Os;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

/** A server on a wildcard address, whose clients reach it through several loopback addresses. */
@OnDrivers
@EnabledOnOs(OS.LINUX)
class WildcardDatagramContractTest extends RingTest {
    private static InetSocketAddress at(String host, int port) {
        return new InetSocketAddress(InetAddress.ofLiteral(host), port);
    }

    private UdpSocket bind(String host) {
        SocketOptions options = SocketOptions.none().with(StandardSocketOptions.SO_BROADCAST, true);
        return closeLater(get(UdpSocket.bindAsync(loop, at(host, 0), options)));
    }

    private Datagram<InetSocketAddress> ask(UdpSocket client, String host, UdpSocket server) {
        get(client.sendToAsync(buffer("?"), at(host, server.localAddress().getPort())));
        return get(server.receiveFromAsync(buffer(8)));
    }

    private String hostThatAnswers(UdpSocket client) {
        return get(client.receiveFromAsync(buffer(8))).sender().getAddress().getHostAddress();
    }

    @Test
    void connectedClientsHearTheAnswersOfAnIpv4Server() {
        answerEach(bind("0.0.0.0"), "127.0.0.2", "127.0.0.1", "127.0.0.3", "127.0.0.2");
    }

    @Test
    void connectedClientsHearTheAnswersOfADualStackServer() {
        answerEach(bind("::"), "127.0.0.2", ipv6Loopback().getHostAddress(), "127.0.0.3", "127.0.0.1");
    }

    private void answerEach(UdpSocket server, String... hosts) {
        assumeFalse(onNio(), "java.nio cannot learn a datagram's local address");
        List<UdpSocket> clients = new ArrayList<>();
        for (String host : hosts) {
            InetSocketAddress address = at(host, server.localAddress().getPort());
            clients.add(closeLater(get(UdpSocket.connectAsync(loop, address))));
            get(clients.getLast().sendAsync(buffer("a")));
        }
        List<InetSocketAddress> senders = new ArrayList<>();
        for (UdpSocket client : clients) {
            Datagram<InetSocketAddress> question = get(server.receiveFromAsync(buffer(8)));
            assertEquals(client.remoteAddress(), question.localAddress());
            assertEquals(client.localAddress(), question.sender());
            senders.add(question.sender());
            get(server.sendToAsync(question.buffer(), question.sender()));
            get(server.sendSegmentsToAsync(buffer("bc"), 1, question.sender()));
        }
        get(server.sendEachToAsync(senders.stream().map(_ -> buffer("d")).toList(), senders));
        for (UdpSocket client : clients) {
            IoBuffer answers = buffer(8);
            for (int i = 0; i < 4; i++) {
                assertEquals(1, get(client.receiveFromAsync(answers)).count());
            }
            assertEquals("abcd", text(answers));
        }
    }

    @Test
    void oneClientIsAnsweredFromEachAddressThatItAsks() {
        UdpSocket server = bind("0.0.0.0");
        UdpSocket client = bind("127.0.0.1");
        for (String host : List.of("127.0.0.2", "127.0.0.3")) {
            Datagram<InetSocketAddress> question = ask(client, host, server);
            assertEquals(onNio() ? "0.0.0.0" : host, question.localAddress().getHostString());
            get(server.sendToAsync(buffer("!"), question.sender()));
            assertEquals(onNio() ? "127.0.0.1" : host, hostThatAnswers(client));
        }
    }

    @Test
    void aBroadcastIsAnsweredFromAnOrdinaryAddress() {
        UdpSocket client = bind("127.0.0.1");
        ipv6Loopback();
        for (UdpSocket server : List.of(bind("0.0.0.0"), bind("::"))) {
            InetSocketAddress sender = ask(client, "127.255.255.255", server).sender();
            get(server.sendToAsync(buffer("!"), sender));
            get(server.sendSegmentsToAsync(buffer("!!"), 1, sender));
            for (int i = 0; i < 3; i++) {
                assertEquals("127.0.0.1", hostThatAnswers(client));
            }
        }
    }

    // The server's receives keep waiting and its loop has other requests, so the first of each two sends is queued.
    @Test
    void answersFromABusyLoopKeepTheirOrderAndTheirSource() {
        UdpSocket server = bind("0.0.0.0");
        UdpSocket client = bind("127.0.0.1");
        for (int i = 0; i < 12; i++) {
            boolean isBroadcast = i % 4 == 3;
            List<IoBuffer> answers = List.of(buffer("a"), buffer("b"));
            IoBuffer room = buffer(8);
            var answered =
                    get(loop.submit(() -> List.of(server.receiveFromAsync(room).thenCompose(question -> {
                        Os.submitNop(loop, (_, _) -> {});
                        return CompletableFuture.allOf(
                                server.sendToAsync(answers.getFirst(), question.sender()),
                                server.sendToAsync(answers.getLast(), question.sender()));
                    }))));
            String host = isBroadcast ? "127.255.255.255" : "127.0.0.2";
            get(client.sendToAsync(buffer("?"), at(host, server.localAddress().getPort())));
            get(answered.getFirst());
            IoBuffer heard = buffer(8);
            for (int answer = 0; answer < 2; answer++) {
                String from = get(client.receiveFromAsync(heard)).sender().getHostString();
                assertEquals(onNio() || isBroadcast ? "127.0.0.1" : host, from);
            }
            String order = text(heard);
            assertTrue(order.equals("ab") || (isBroadcast && order.equals("ba")), order);
        }
    }

    @Test
    void anotherSocketSendsToTheSenderFromItsOwnAddress() {
        UdpSocket client = bind("127.0.0.1");
        InetSocketAddress sender = ask(client, "127.0.0.2", bind("0.0.0.0")).sender();
        get(bind("127.0.0.3").sendToAsync(buffer("!"), sender));
        assertEquals("127.0.0.3", hostThatAnswers(client));
    }
}
