package dev.ringlet.net;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.fs.RingFiles;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Echo;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.BindException;
import java.net.Socket;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@OnDrivers
class TcpServerTest extends RingTest {
    private final Set<EventLoop> servedOn = ConcurrentHashMap.newKeySet();

    private TcpServer echoServer(ServerOptions options) {
        return closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, options, stream -> {
            assertSame(stream.loop(), EventLoop.current());
            servedOn.add(stream.loop());
            return Echo.serve(stream);
        })));
    }

    private void connectUntilServedOnEveryLoop(TcpServer server) throws IOException {
        servedOn.clear();
        for (int i = 0; i < 200 && !servedOn.containsAll(runtime.loops()); i++) {
            Echo.check(dial(server.localAddress()), i);
        }
        assertEquals(Set.copyOf(runtime.loops()), servedOn);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void everyLoopServesThroughAddingAndRetiring(boolean singleAcceptor) throws Exception {
        TcpServer server =
                echoServer(singleAcceptor ? ServerOptions.defaults().withSingleAcceptor() : ServerOptions.defaults());
        connectUntilServedOnEveryLoop(server);
        List<Socket> clients = new ArrayList<>();
        for (int round = 0; round < 4; round++) {
            for (int i = 0; i < 10; i++) {
                clients.add(dial(server.localAddress()));
            }
            get(runtime.retireLoopAsync(runtime.loops().getFirst()));
            runtime.addLoop();
            connectUntilServedOnEveryLoop(server);
            for (Socket client : clients) {
                Echo.check(client, round);
            }
        }
    }

    @Test
    void aSecondServerCannotTakeThePortUntilTheFirstIsClosed() throws Exception {
        TcpServer first = echoServer(ServerOptions.defaults());
        failure(BindException.class, TcpServer.startAsync(runtime, first.localAddress(), Echo::serve));
        // The connection keeps the port from being given to another process.
        Echo.check(dial(first.localAddress()), 1);
        first.close();
        closeLater(get(TcpServer.startAsync(runtime, first.localAddress(), Echo::serve)));
    }

    @Test
    void aFailedHandlerEndsOnlyItsConnection(@TempDir Path folder) throws Exception {
        AtomicInteger calls = new AtomicInteger();
        TcpServer server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, stream -> {
            return switch (calls.getAndIncrement()) {
                case 0 -> throw new AssertionError("thrown");
                case 1 -> CompletableFuture.failedFuture(new IllegalStateException("failed"));
                case 2 -> throw new IOException("routine");
                case 3 -> RingFiles.statAsync(stream.loop(), folder.resolve("missing"));
                default -> Echo.serve(stream);
            };
        })));
        for (int i = 0; i < 4; i++) {
            assertEquals(-1, dial(server.localAddress()).getInputStream().read());
        }
        Echo.check(dial(server.localAddress()), 1);
        assertEquals(3, logs.matching("handler of").size());
    }

    @Test
    void clientsBeyondTheLimitWaitTheirTurn() throws Exception {
        TcpServer server =
                echoServer(ServerOptions.defaults().withMaxConnections(2).withMaxQueuedAccepts(1));
        Socket first = dial(server.localAddress());
        Echo.check(first, 0);
        Echo.check(dial(server.localAddress()), 0);
        List<Future<Integer>> waiting = new ArrayList<>();
        for (int i = 0; i < 20; i++) {
            Socket client = dial(server.localAddress());
            waiting.add(inBackground(() -> {
                try (client) {
                    Echo.check(client, 1);
                    return server.connectionCount();
                }
            }));
        }
        runtime.loops().forEach(Await::asleep);
        assertTrue(waiting.stream().noneMatch(Future::isDone));
        first.close();
        waiting.forEach(client -> assertEquals(2, get(client)));
    }

    @Test
    void shutdownStopsAcceptingAndLetsHandlersFinish() throws Exception {
        TcpServer server = echoServer(ServerOptions.defaults());
        Socket client = dial(server.localAddress());
        Echo.check(client, 1);
        Future<?> shutdown = inBackground(Executors.callable(() -> runtime.shutdown(Duration.ofDays(1))));
        Await.that("connecting is refused", () -> {
            try {
                new Socket(ANY_PORT.getAddress(), server.localAddress().getPort()).close();
                return false;
            } catch (IOException refused) {
                return true;
            }
        });
        Echo.check(client, 2);
        assertFalse(shutdown.isDone());
        client.close();
        get(shutdown);
        assertTrue(loop.isTerminated());
    }

    @Test
    void theDeadlineClosesWhatHasNotFinished() throws Exception {
        TcpServer server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, _ -> new CompletableFuture<>())));
        Socket client = dial(server.localAddress());
        Await.that("it is handled", () -> server.connectionCount() == 1);
        get(server.shutdownAsync(Duration.ofMillis(5)));
        assertEquals(-1, client.getInputStream().read());
        get(server.closed());
    }

    @Test
    void aCancelledStartEndsAsCancelled() {
        CompletableFuture<Boolean> cancelled = new CompletableFuture<>();
        // Holds every loop, so that the cancel comes before the bind.
        CountDownLatch held = new CountDownLatch(1);
        runtime.loops().forEach(each -> each.execute(() -> assertDoesNotThrow(() -> held.await())));
        TcpServer.submitStart(runtime, ANY_PORT, ServerOptions.defaults(), Echo::serve, (_, failure) -> {
                    cancelled.complete(failure instanceof CancellationException);
                })
                .cancel();
        held.countDown();
        assertTrue(get(cancelled));
    }
}
