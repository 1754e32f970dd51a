package dev.ringlet.fault;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.net.ServerOptions;
import dev.ringlet.net.TcpServer;
import dev.ringlet.os.Os;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Echo;
import dev.ringlet.testing.LeakCheck;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.channels.SocketChannel;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntSupplier;

/** Presses on a server's limits and the blocking pool's, for a JVM with a small heap. */
public final class Overload {
    private Overload() {}

    public static void main(String[] arguments) throws Exception {
        try (RingRuntime runtime =
                RingRuntime.builder().loops(2).blockingPool(2, 100).build()) {
            floodWithClients(runtime);
            floodWithBlockingCalls(runtime.next());
        }
    }

    private static void floodWithClients(RingRuntime runtime) throws IOException {
        ServerOptions options = ServerOptions.defaults().withMaxConnections(10).withMaxQueuedAccepts(1);
        InetSocketAddress anyPort = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
        AtomicInteger handled = new AtomicInteger();
        TcpServer server = Await.get(TcpServer.startAsync(runtime, anyPort, options, stream -> {
            handled.incrementAndGet();
            // A thousand of these would not fit in the heap.
            byte[] state = new byte[100_000];
            return Echo.serve(stream).thenApply(_ -> state.length);
        }));
        int before = LeakCheck.descriptors().size();
        List<SocketChannel> clients = new ArrayList<>();
        while (clients.size() < 1000) {
            clients.add(SocketChannel.open(server.localAddress()));
        }
        IntSupplier accepted = () -> LeakCheck.descriptors().size() - before - clients.size();
        // A loop that a client has woken looks asleep until it gets a processor.
        Await.that("the server is full", () -> accepted.getAsInt() >= 12);
        runtime.loops().forEach(Await::asleep);
        System.out.println("handled " + handled + ", accepted " + accepted.getAsInt());
        for (SocketChannel client : clients) {
            client.close();
        }
        Await.that("every client has had its turn", () -> handled.get() == clients.size());
    }

    private static void floodWithBlockingCalls(EventLoop loop) {
        Semaphore gate = new Semaphore(0);
        Semaphore refused = new Semaphore(0);
        for (int i = 0; i < 20_000; i++) {
            byte[] argument = new byte[10_000];
            loop.submitBlocking(Executors.callable(gate::acquireUninterruptibly, argument), (_, failure) -> {
                refused.release(failure instanceof RejectedExecutionException ? 1 : 0);
            });
            if (i % 100 == 99) {
                Await.get(Os.nopAsync(loop));
            }
        }
        System.out.println("refused " + refused.availablePermits());
        gate.release(102);
    }
}
