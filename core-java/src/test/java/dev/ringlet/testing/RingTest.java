package dev.ringlet.testing;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.DriverKind;
import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.os.Os;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.Socket;
import java.net.SocketException;
import java.net.StandardSocketOptions;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.params.Parameter;

/** A test with a runtime of two loops, and a leak check afterwards. {@link OnDrivers} or {@link OnAllSetups} runs it. */
public abstract class RingTest {
    public static final InetSocketAddress ANY_PORT = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);

    @Parameter
    public Setup setup;

    public RingRuntime runtime;
    public EventLoop loop;
    public Logs logs;

    private final Deque<AutoCloseable> toClose = new ConcurrentLinkedDeque<>();
    private LeakCheck leaks;

    /** Both ends of a connection. */
    public record Link(TcpStream stream, Socket peer) {
        public InputStream in() throws IOException {
            return peer.getInputStream();
        }

        public OutputStream out() throws IOException {
            return peer.getOutputStream();
        }

        public void send(String text) throws IOException {
            out().write(Bytes.ascii(text));
        }

        public void reset() throws IOException {
            peer.setSoLinger(true, 0);
            peer.close();
        }
    }

    @BeforeEach
    public final void startRuntime() {
        leaks = new LeakCheck();
        logs = new Logs();
        restart(builder -> builder);
    }

    @AfterEach
    public final void checkForLeaks() throws Exception {
        try (Logs logged = logs) {
            while (!toClose.isEmpty()) {
                toClose.pop().close();
            }
            if (runtime != null) {
                List<EventLoop> loops = runtime.loops();
                runtime.close();
                loops.forEach(ended -> assertEquals(0, ended.snapshot().operationsInFlight()));
            }
            leaks.assertClean();
            logged.assertNothingUncaught();
        }
    }

    /** Replaces the runtime with one that has further settings. */
    public final void restart(UnaryOperator<RingRuntime.Builder> settings) {
        if (runtime != null) {
            runtime.close();
        }
        runtime = settings.apply(setup.builder()).build();
        loop = runtime.loops().getFirst();
    }

    public final boolean onNio() {
        return setup.driver() == DriverKind.NIO;
    }

    public final boolean has(String feature) {
        return runtime.report().features().contains(feature);
    }

    public final <T extends AutoCloseable> T closeLater(T closeable) {
        toClose.push(closeable);
        return closeable;
    }

    public final IoBuffer buffer(int capacity) {
        return closeLater(IoBuffer.allocate(capacity));
    }

    public final IoBuffer buffer(String text) {
        return closeLater(IoBuffer.copyOf(text));
    }

    public final IoBuffer buffer(byte[] bytes) {
        return closeLater(IoBuffer.copyOf(bytes));
    }

    public final TcpListener listen() {
        return closeLater(get(TcpListener.bindAsync(loop, ANY_PORT)));
    }

    public final Socket dial(InetSocketAddress address) throws IOException {
        Socket socket = closeLater(new Socket(address.getAddress(), address.getPort()));
        socket.setTcpNoDelay(true);
        socket.setSoTimeout(60_000);
        return socket;
    }

    public final Link link() throws IOException {
        try (TcpListener listener = listen()) {
            return link(listener);
        }
    }

    public final Link link(TcpListener listener) throws IOException {
        Socket peer = dial(listener.localAddress());
        return new Link(closeLater(get(listener.acceptAsync())), peer);
    }

    /** A link that holds only a few hundred KiB on its way to the peer, so that a large write stalls. */
    public final Link narrowLink() throws IOException {
        Link link = link();
        link.stream.setOption(StandardSocketOptions.SO_SNDBUF, 4096);
        return link;
    }

    public static InetAddress ipv6Loopback() {
        InetAddress address = InetAddress.ofLiteral("::1");
        try {
            assumeTrue(NetworkInterface.getByInetAddress(address) != null, "no IPv6 here");
        } catch (SocketException e) {
            throw new UncheckedIOException(e);
        }
        return address;
    }

    /** Returns once the loop has submitted what was asked of it so far. */
    public final void settle() {
        get(Os.nopAsync(loop));
        get(Os.nopAsync(loop));
    }

    public static <T> Future<T> inBackground(Callable<T> work) {
        FutureTask<T> task = new FutureTask<>(work);
        Thread.ofPlatform().daemon().start(task);
        return task;
    }
}
