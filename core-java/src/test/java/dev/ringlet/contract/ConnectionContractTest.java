package dev.ringlet.contract;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.ascii;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.IoFuture;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.net.UnixListener;
import dev.ringlet.net.UnixStream;
import dev.ringlet.testing.OnAllSetups;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.BindException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.net.UnixDomainSocketAddress;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@OnAllSetups
class ConnectionContractTest extends RingTest {
    @Test
    void bothEndsKnowTheirAddressesOverIpv4() throws Exception {
        checkAddresses(InetAddress.ofLiteral("127.0.0.1"));
    }

    @Test
    void bothEndsKnowTheirAddressesOverIpv6() throws Exception {
        checkAddresses(ipv6Loopback());
    }

    private void checkAddresses(InetAddress host) throws IOException {
        ServerSocket server = closeLater(new ServerSocket(0, 1, host));
        TcpStream client =
                closeLater(get(TcpStream.connectAsync(loop, (InetSocketAddress) server.getLocalSocketAddress())));
        Socket accepted = closeLater(server.accept());
        assertEquals(accepted.getRemoteSocketAddress(), client.localAddress());
        assertEquals(accepted.getLocalSocketAddress(), client.remoteAddress());

        Link link = link(closeLater(get(TcpListener.bindAsync(loop, new InetSocketAddress(host, 0)))));
        assertEquals(link.peer().getLocalSocketAddress(), link.stream().remoteAddress());
        assertEquals(link.peer().getRemoteSocketAddress(), link.stream().localAddress());
    }

    @Test
    void failuresAreTheJdksAndNameTheAddress() throws Exception {
        TcpListener listener = listen();
        InetSocketAddress address = listener.localAddress();
        assertMentions(failure(BindException.class, TcpListener.bindAsync(loop, address)), "bind", address, "in use");
        // The connection keeps the port from being given to another process.
        link(listener);
        listener.close();
        ConnectException refused = failure(ConnectException.class, TcpStream.connectAsync(loop, address));
        assertMentions(refused, "connect", address, onNio() ? "refused" : "ECONNREFUSED");
        InetSocketAddress unresolved = InetSocketAddress.createUnresolved("nowhere.invalid", 80);
        assertMentions(failure(UnknownHostException.class, TcpStream.connectAsync(loop, unresolved)), "nowhere");
        assertMentions(failure(UnknownHostException.class, TcpListener.bindAsync(loop, unresolved)), "nowhere");
    }

    @Test
    void aClosedListenerFreesItsPortAndFailsItsAccepts() throws Exception {
        TcpListener listener = listen();
        link(listener).stream().close();
        List<IoFuture<TcpStream>> accepts = List.of(listener.acceptAsync(), listener.acceptAsync());
        settle();
        listener.close();
        accepts.forEach(accept -> failure(ClosedChannelException.class, accept));
        link(closeLater(get(TcpListener.bindAsync(loop, listener.localAddress()))));
    }

    @Test
    void aConnectionForACancelledAcceptWaitsForTheNext() throws Exception {
        TcpListener listener = listen();
        IoFuture<TcpStream> cancelled = listener.acceptAsync();
        settle();
        cancelled.cancel(false);
        Socket peer = dial(listener.localAddress());
        settle();
        assertEquals(
                peer.getLocalSocketAddress(),
                closeLater(get(listener.acceptAsync())).remoteAddress());
    }

    @Test
    void aBurstBeyondTheQueueLimitIsAcceptedInOrder() throws Exception {
        TcpListener listener = listen();
        listener.setMaxQueuedAccepts(2);
        link(listener);
        List<Socket> peers = new ArrayList<>();
        for (int i = 0; i < 20; i++) {
            peers.add(dial(listener.localAddress()));
        }
        for (Socket peer : peers) {
            assertEquals(
                    peer.getLocalSocketAddress(),
                    closeLater(get(listener.acceptAsync())).remoteAddress());
        }
    }

    @Test
    void optionsOfAListenerReachItsStreams() throws Exception {
        SocketOptions options = SocketOptions.none().with(StandardSocketOptions.SO_KEEPALIVE, true);
        Link link = link(closeLater(get(TcpListener.bindAsync(loop, ANY_PORT, options))));
        assertTrue(link.stream().getOption(StandardSocketOptions.SO_KEEPALIVE));
        SocketOptions unfit = options.with(StandardSocketOptions.SO_BROADCAST, true);
        assertThrows(UnsupportedOperationException.class, () -> TcpListener.bindAsync(loop, ANY_PORT, unfit));
    }

    @Test
    void unixStreamsTalkToTheJdks(@TempDir Path folder) throws Exception {
        UnixDomainSocketAddress ours = UnixDomainSocketAddress.of(folder.resolve("ours"));
        UnixListener listener = closeLater(get(UnixListener.bindAsync(loop, ours)));
        assertEquals(ours, listener.localAddress());
        closeLater(SocketChannel.open(ours)).write(ByteBuffer.wrap(ascii("in")));
        UnixStream accepted = closeLater(get(listener.acceptAsync()));
        assertEquals("in", text(closeLater(get(accepted.receiveAsync()))));
        failure(BindException.class, UnixListener.bindAsync(loop, ours));

        UnixDomainSocketAddress theirs = UnixDomainSocketAddress.of(folder.resolve("theirs"));
        assertMentions(failure(SocketException.class, UnixStream.connectAsync(loop, theirs)), "theirs");
        ServerSocketChannel server = closeLater(ServerSocketChannel.open(StandardProtocolFamily.UNIX));
        server.bind(theirs);
        UnixStream client = closeLater(get(UnixStream.connectAsync(loop, theirs)));
        assertEquals(theirs, client.remoteAddress());
        get(client.writeAllAsync(buffer("out")));
        client.shutdownOutput();
        assertArrayEquals(
                ascii("out"),
                Channels.newInputStream(closeLater(server.accept())).readAllBytes());

        UnixDomainSocketAddress tooLong = UnixDomainSocketAddress.of("/" + "x".repeat(200));
        assertMentions(failure(SocketException.class, UnixListener.bindAsync(loop, tooLong)), "longer than");
    }
}
