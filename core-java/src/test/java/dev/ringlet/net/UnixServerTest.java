package dev.ringlet.net;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.ManualLoop;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.BindException;
import java.net.StandardSocketOptions;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.SynchronousQueue;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@OnDrivers
class UnixServerTest extends RingTest {
    private final Set<EventLoop> servedOn = ConcurrentHashMap.newKeySet();
    private Path file;
    private UnixDomainSocketAddress address;

    @BeforeEach
    void chooseAddress(@TempDir Path folder) {
        file = folder.resolve("s");
        address = UnixDomainSocketAddress.of(file);
    }

    private CompletionStage<?> echo(UnixStream stream) {
        assertSame(stream.loop(), EventLoop.current());
        servedOn.add(stream.loop());
        IoBuffer buffer = IoBuffer.allocate(256);
        return stream.copyToAsync(stream, buffer).whenComplete((_, _) -> buffer.close());
    }

    private UnixServer start(ServerOptions options) {
        return closeLater(get(UnixServer.startAsync(runtime, address, options, this::echo)));
    }

    private UnixServer start() {
        return start(ServerOptions.defaults());
    }

    private SocketChannel connect() throws IOException {
        return closeLater(SocketChannel.open(address));
    }

    private static SocketChannel echoed(SocketChannel client) throws IOException {
        client.write(ByteBuffer.allocate(1));
        assertEquals(1, client.read(ByteBuffer.allocate(1)));
        return client;
    }

    @Test
    void everyLoopServesThroughAddingAndRetiring() throws Exception {
        UnixServer server = start();
        assertEquals(address, server.localAddress());
        SocketChannel first = echoed(connect());
        for (int round = 0; round < 3; round++) {
            get(runtime.retireLoopAsync(runtime.loops().getFirst()));
            runtime.addLoop();
            servedOn.clear();
            for (int i = 0; i < 20 && !servedOn.containsAll(runtime.loops()); i++) {
                echoed(connect());
            }
            assertEquals(Set.copyOf(runtime.loops()), servedOn);
            echoed(first);
        }
        runtime.close();
        assertFalse(Files.exists(file));
    }

    @Test
    void clientsBeyondTheLimitWaitTheirTurn() throws Exception {
        UnixServer server = start(ServerOptions.defaults().withMaxConnections(1));
        SocketChannel first = echoed(connect());
        SocketChannel second = connect();
        Await.that("it is held back", () -> server.waitingCount() == 1);
        assertEquals(1, server.connectionCount());
        first.close();
        echoed(second);
        assertEquals(List.of(2L, 1L), List.of(server.acceptedCount(), server.heldBackCount()));
    }

    @Test
    void streamsGetTheSocketOptionsThatSuitThem() throws Exception {
        ServerOptions forTcp = ServerOptions.defaults()
                .withSocketOptions(SocketOptions.none().with(StandardSocketOptions.TCP_NODELAY, true));
        assertThrows(UnsupportedOperationException.class, () -> start(forTcp));
        ServerOptions small = ServerOptions.defaults()
                .withSocketOptions(SocketOptions.none().with(StandardSocketOptions.SO_SNDBUF, 8192));
        CompletableFuture<Integer> size = new CompletableFuture<>();
        closeLater(get(UnixServer.startAsync(runtime, address, small, stream -> {
            size.complete(stream.getOption(StandardSocketOptions.SO_SNDBUF));
            return size;
        })));
        connect();
        assertEquals(8192, get(size));
    }

    @Test
    void aSecondServerFailsAndLeavesTheFirstOnesFile() throws Exception {
        start();
        failure(BindException.class, UnixServer.startAsync(runtime, address, this::echo));
        echoed(connect());
    }

    @Test
    void everyWayOfStoppingDeletesTheFile() {
        start().close();
        assertFalse(Files.exists(file));
        get(start().shutdownAsync(Duration.ofDays(1)));
        assertFalse(Files.exists(file));
        UnixServer server = start();
        get(runtime.closeAsync());
        assertFalse(Files.exists(file));
        assertTrue(server.closed().isDone());
    }

    @Test
    void aManualLoopDeletesTheFileWhenItCloses() {
        try (ManualLoop manual = setup.builder().buildManual()) {
            manual.runUntil(UnixServer.startAsync(manual.loop().runtime(), address, this::echo))
                    .close();
            assertFalse(Files.exists(file));
            manual.runUntil(UnixServer.startAsync(manual.loop().runtime(), address, this::echo));
        }
        assertFalse(Files.exists(file));
    }

    @Test
    void aBusyBlockingPoolDoesNotHoldUpTheDeletion() {
        restart(builder -> builder.blockingPool(1, 1));
        IoFuture<?> stuck = loop.callBlockingAsync(new SynchronousQueue<>()::take);
        get(start().closeAsync());
        assertFalse(Files.exists(file));
        stuck.cancel(true);
    }

    @Test
    void aStartRightAfterACloseOnALoopBinds() throws Exception {
        UnixServer first = start();
        closeLater(get(CompletableFuture.completedFuture(true)
                .thenComposeAsync(
                        _ -> {
                            first.close();
                            return UnixServer.startAsync(runtime, address, this::echo);
                        },
                        loop)));
        get(first.closed());
        echoed(connect());
    }

    @Test
    void aSuccessorBindsWhileTheRuntimesShutdownWaitsForHandlers() throws Exception {
        start();
        SocketChannel client = echoed(connect());
        Future<?> shutdown = inBackground(Executors.callable(() -> runtime.shutdown(Duration.ofDays(1))));
        Await.that("the file is gone", () -> !Files.exists(file));
        closeLater(get(UnixListener.bindAsync(loop, address)));
        echoed(client);
        assertFalse(shutdown.isDone());
        client.close();
        get(shutdown);
        assertTrue(Files.exists(file));
    }

    @Test
    void aFileThatHasReplacedTheServersOwnStays() throws Exception {
        UnixServer first = start();
        Files.delete(file);
        start();
        first.close();
        echoed(connect());
    }

    @Test
    void aCancelledStartLeavesNoFile() {
        CompletableFuture<Boolean> cancelled = new CompletableFuture<>();
        // Holds every loop, so that the cancel comes before the bind.
        CountDownLatch held = new CountDownLatch(1);
        runtime.loops().forEach(each -> each.execute(() -> assertDoesNotThrow(() -> held.await())));
        UnixServer.submitStart(runtime, address, ServerOptions.defaults(), this::echo, (_, failure) -> {
                    cancelled.complete(failure instanceof CancellationException);
                })
                .cancel();
        held.countDown();
        assertTrue(get(cancelled));
        assertFalse(Files.exists(file));
    }
}
