package dev.ringlet.tls;

import static dev.ringlet.testing.Await.get;
import static dev.ringlet.tls.Streams.patient;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.FullPool;
import dev.ringlet.testing.LeakCheck;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** What a connection holds, and what it does without. */
@Tag("tls")
@OnDrivers
class TlsResourcesTest extends RingTest {
    private final TlsConfig clientConfig = patient(Certificates.anonymous()).build();
    private final TlsConfig serverConfig = patient(Certificates.server()).build();

    private record Ends(TlsStream client, TlsStream server) {}

    private Ends connect(TcpListener listener) throws Exception {
        var client = TlsStream.connectAsync(
                get(TcpStream.connectAsync(loop, listener.localAddress())), clientConfig, "localhost");
        TlsStream server = closeLater(get(TlsStream.acceptAsync(get(listener.acceptAsync()), serverConfig)));
        var ends = new Ends(closeLater(get(client)), server);
        Streams.send(server, "x".repeat(20_000));
        Streams.receive(ends.client, 20_000);
        return ends;
    }

    @Test
    void idleConnectionsHoldNoBuffer() throws Exception {
        restart(builder -> builder.receiveBuffers(4, 16 * 1024));
        TcpListener listener = listen();
        long before = BufferPool.buffersInUse();
        List<Ends> idle = new ArrayList<>();
        List<IoFuture<Boolean>> watches = new ArrayList<>();
        for (int i = 0; i < 20; i++) {
            idle.add(connect(listener));
            var _ = idle.getLast().server.receiveAsync();
            watches.add(idle.getLast().client.awaitReadableAsync());
        }
        Await.that("only the loop's own buffers are out", () -> BufferPool.buffersInUse() <= before + 4);
        Ends first = idle.getFirst();
        assertSame(loop, first.client.loop());
        assertEquals(listener.localAddress(), first.client.remoteAddress());
        assertEquals(listener.localAddress(), first.server.localAddress());
        first.server.close();
        assertFalse(get(watches.getFirst()));
    }

    @Test
    void aClosedConnectionHoldsNoDescriptorThoughItIsReachable() throws Exception {
        TcpListener listener = listen();
        var check = new LeakCheck();
        Ends ends = connect(listener);
        ends.client.close();
        ends.server.close();
        check.assertNoNewDescriptors();
        assertEquals("TLSv1.3", ends.client.session().getProtocol());
        assertEquals("TLSv1.3", ends.server.session().getProtocol());
    }

    @Test
    void anEstablishedConnectionWaitsForAFullPool() throws Exception {
        Ends ends = connect(listen());
        IoBuffer out = buffer(Bytes.of(0, 50_000));
        IoBuffer in = buffer(50_000);
        IoFuture<?> write;
        try (var _ = new FullPool()) {
            write = ends.server.writeAllAsync(out);
            settle();
        }
        get(ends.client.readExactAsync(in));
        get(write);
        assertEquals(50_000, Bytes.check(0, in.readBytes()));
    }

    @Test
    void aReadOfAnOutgoingConnectionWaitsForAFullPool() throws Exception {
        restart(builder -> builder.receiveBuffers(2, 16 * 1024));
        Ends ends = connect(listen());
        IoBuffer in = buffer(100_000);
        get(ends.server.writeAllAsync(buffer(Bytes.of(0, 100_000))));
        IoFuture<?> read;
        try (var _ = new FullPool()) {
            read = ends.client.readExactAsync(in);
            get(loop.schedule(() -> {}, 50, TimeUnit.MILLISECONDS));
        }
        get(read);
        assertEquals(100_000, Bytes.check(0, in.readBytes()));
    }

    @Test
    @SuppressWarnings("FutureReturnValueIgnored") // The inner future is awaited too.
    void aHelloThatReachedABusyLoopInTimeBeatsTheDeadline() throws Exception {
        connect(listen());
        TlsConfig brief =
                serverConfig.toBuilder().handshakeTimeout(Duration.ofSeconds(1)).build();
        Link link = link();
        IoFuture<TlsStream> accepted = TlsStream.acceptAsync(link.stream(), brief);
        settle();
        // Its answer takes a while, as a distant peer's does.
        var distant = new Socket() {
            @Override
            public boolean isConnected() {
                return true;
            }

            @Override
            public OutputStream getOutputStream() throws IOException {
                return new FilterOutputStream(link.out()) {
                    @Override
                    public void write(byte[] bytes, int offset, int length) throws IOException {
                        LockSupport.parkNanos(50_000_000);
                        out.write(bytes, offset, length);
                    }
                };
            }

            @Override
            public InputStream getInputStream() throws IOException {
                return link.in();
            }
        };
        var client = (SSLSocket)
                Certificates.anonymous().getSocketFactory().createSocket(closeLater(distant), "localhost", 0, true);
        var handshake = get(loop.submit(() -> {
            var started = inBackground(() -> {
                client.startHandshake();
                return null;
            });
            Thread.sleep(1100);
            return started;
        }));
        closeLater(get(accepted));
        get(handshake);
    }

    @Test
    void deadlinesPassWhileTheCommonPoolIsBusy() throws Exception {
        var release = new Semaphore(0);
        int workers = ForkJoinPool.getCommonPoolParallelism() + 2;
        for (int i = 0; i < workers; i++) {
            ForkJoinPool.commonPool().execute(() -> {
                // A wait that the pool does not notice, and so adds no thread for.
                while (release.availablePermits() == 0) {
                    LockSupport.parkNanos(1_000_000);
                }
            });
        }
        long before = TlsStream.snapshot().handshakesTimedOut();
        try (var pipe = new MemoryPipe(4096)) {
            TlsConfig hasty = serverConfig.toBuilder()
                    .handshakeTimeout(Duration.ofMillis(20))
                    .build();
            Await.failure(SocketTimeoutException.class, TlsStream.acceptAsync(link().stream(), hasty));
            Await.failure(SocketTimeoutException.class, TlsStream.acceptAsync(pipe.server(), hasty));
        } finally {
            release.release();
        }
        assertTrue(TlsStream.snapshot().handshakesTimedOut() >= before + 2);
    }
}
