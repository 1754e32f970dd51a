package dev.ringlet.tls;

import static dev.ringlet.testing.Await.get;
import static dev.ringlet.tls.Streams.patient;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.Socket;
import java.net.SocketException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** TLS on real sockets, with the JDK's {@link SSLSocket} as the peer. */
@Tag("tls")
@OnDrivers
class TlsOverTcpTest extends RingTest {
    private SSLSocket peer;

    @ParameterizedTest
    @CsvSource({"TLSv1.2,true", "TLSv1.2,false", "TLSv1.3,true", "TLSv1.3,false"})
    void echoIsExactAndEndsCleanly(String protocol, boolean asClient) throws Exception {
        TlsStream stream = secure(link(), protocol, asClient);
        assertEquals(protocol, stream.session().getProtocol());
        var echo = stream.copyToAsync(stream, buffer(20_000));
        byte[] bytes = Bytes.of(0, 1 << 20);
        var echoed = inBackground(() -> peer.getInputStream().readNBytes(bytes.length));
        peer.getOutputStream().write(bytes);
        assertArrayEquals(bytes, get(echoed));
        peer.shutdownOutput();
        assertEquals(bytes.length, get(echo));
        get(stream.closeAsync());
        assertEquals(-1, peer.getInputStream().read());
    }

    @Test
    void readsUnderShortDeadlinesLoseNoByte() throws Exception {
        TlsStream stream = secure(link(), "TLSv1.3", false);
        int total = 100_000;
        var writer = inBackground(() -> {
            Bytes.writeAll(peer.getOutputStream(), total, 2000, true);
            return total;
        });
        IoBuffer in = buffer(total);
        while (in.writableBytes() > 0) {
            get(stream.readAsync(in).withDeadline(Duration.ofNanos(200_000)).settled());
        }
        assertEquals((long) get(writer), Bytes.check(0, in.readBytes()));
    }

    @Test
    void clientThatOnlyWritesDeliversEverythingBeforeItsClose() throws Exception {
        TlsStream stream = secure(narrowLink(), "TLSv1.3", true);
        var received = inBackground(() -> Bytes.checkAll(peer.getInputStream()));
        get(stream.writeAllAsync(buffer(Bytes.of(0, 500_000))).thenCompose(_ -> stream.closeAsync()));
        assertEquals(500_000, get(received));
    }

    @Test
    void clientThatClosesBeforeTheTicketsComeWaitsForThem() throws Exception {
        Link link = link();
        var held = closeLater(new HeldBackSocket(link.peer()));
        layer(held, "TLSv1.3", true);
        var handshake = TlsStream.connectAsync(
                link.stream(), patient(Certificates.anonymous()).build(), "localhost");
        peer.startHandshake();
        TlsStream stream = closeLater(get(handshake));
        get(stream.writeAllAsync(buffer(Bytes.of(0, 10_000))));
        var closed = stream.closeAsync();
        assertEquals(10_000, Bytes.checkAll(peer.getInputStream()));
        settle();
        assertFalse(closed.isDone());
        held.release();
        get(closed);
    }

    @Test
    void handshakeWorkLeavesTheLoopAndCompletionsComeBackToIt() throws Exception {
        Link link = link();
        layer(link.peer(), "TLSv1.2", false);
        var checkedOnLoop = new CompletableFuture<Boolean>();
        TlsConfig config = patient(Certificates.context(
                        "server", Certificates.checkingWith(() -> checkedOnLoop.complete(EventLoop.current() != null))))
                .clientAuth(TlsConfig.ClientAuth.REQUIRED)
                .build();
        var onLoop = new CompletableFuture<Boolean>();
        loop.execute(() -> TlsStream.submitAccept(link.stream(), config, (stream, _) -> {
            var read = closeLater(stream).submitRead(buffer(1), (_, _) -> onLoop.complete(loop.inEventLoop()));
            Thread.startVirtualThread(read::cancel);
        }));
        peer.startHandshake();
        assertTrue(get(onLoop));
        assertFalse(get(checkedOnLoop));
    }

    @Test
    void twoServersOnOneHostEachKeepTheirSession() throws Exception {
        var certificateChecks = new AtomicInteger();
        TlsConfig client = patient(
                        Certificates.context("client", Certificates.checkingWith(certificateChecks::incrementAndGet)))
                .build();
        List<TcpListener> listeners = List.of(listen(), listen());
        List<TlsConfig> servers = List.of(
                patient(Certificates.server()).build(),
                patient(Certificates.server()).build());
        for (int i = 0; i < 4; i++) {
            TcpListener listener = listeners.get(i % 2);
            var connecting = TlsStream.connectAsync(
                    get(TcpStream.connectAsync(loop, listener.localAddress())), client, "localhost");
            TlsStream far = closeLater(get(TlsStream.acceptAsync(get(listener.acceptAsync()), servers.get(i % 2))));
            Streams.send(far, "a");
            assertEquals("a", Streams.receive(closeLater(get(connecting)), 1));
        }
        assertEquals(2, certificateChecks.get());
    }

    @Test
    void resetFailsThePendingRead() throws Exception {
        Link link = link();
        TlsStream stream = secure(link, "TLSv1.3", false);
        // The kernel reports a reset once, so the session ticket must be out of the way.
        get(stream.writeAllAsync(buffer("x")));
        var read = stream.readAsync(buffer(1));
        link.reset();
        assertInstanceOf(SocketException.class, get(read).error());
    }

    @Test
    void closingTheRuntimeEndsHandshakesReadsAndWrites() throws Exception {
        TlsStream stream = secure(narrowLink(), "TLSv1.3", false);
        var read = stream.readAsync(buffer(1));
        var write = stream.writeAllAsync(buffer(new byte[16 << 20]));
        var handshake = TlsStream.acceptAsync(
                link().stream(), patient(Certificates.server()).build());
        runtime.close();
        assertNotNull(get(read).error());
        Await.failure(IOException.class, write);
        Await.failure(IOException.class, handshake);
        get(stream.closeAsync().settled());
    }

    private TlsStream secure(Link link, String protocol, boolean asClient) throws IOException {
        layer(link.peer(), protocol, asClient);
        var handshake = asClient
                ? TlsStream.connectAsync(
                        link.stream(), patient(Certificates.anonymous()).build(), "localhost")
                : TlsStream.acceptAsync(
                        link.stream(), patient(Certificates.server()).build());
        peer.startHandshake();
        return closeLater(get(handshake));
    }

    private void layer(Socket socket, String protocol, boolean peerIsServer) throws IOException {
        SSLContext context = Certificates.jdkContext(peerIsServer ? "server" : "client");
        peer = (SSLSocket) context.getSocketFactory().createSocket(socket, "localhost", 0, false);
        peer.setUseClientMode(!peerIsServer);
        peer.setEnabledProtocols(new String[] {protocol});
    }
}
