package dev.ringlet.net;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Race;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.HeldLoop;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Future;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The steps of a stop, which TCP and Unix servers share. */
@OnDrivers
class GraceTest extends RingTest {
    private static final Duration LONG_GRACE = Duration.ofDays(1);

    @TempDir
    Path folder;

    private final CompletableFuture<SocketStream<?>> handled = new CompletableFuture<>();
    private SocketServer<?> server;

    private void start(boolean isUnix, ServerOptions options, Function<SocketStream<?>, CompletionStage<?>> handler) {
        var path = UnixDomainSocketAddress.of(folder.resolve("s"));
        server = isUnix
                ? get(UnixServer.startAsync(runtime, path, options, handler::apply))
                : get(TcpServer.startAsync(runtime, ANY_PORT, options, handler::apply));
        closeLater(server);
    }

    /** Returns a client whose handler never ends by itself. */
    private SocketChannel startWithClient(boolean isUnix) throws IOException {
        start(isUnix, ServerOptions.defaults(), stream -> {
            handled.complete(stream);
            return new CompletableFuture<>();
        });
        SocketChannel client = connect();
        get(handled);
        return client;
    }

    private SocketChannel connect() throws IOException {
        return closeLater(SocketChannel.open(server.localAddress()));
    }

    private static int readByte(SocketChannel client) throws IOException {
        ByteBuffer one = ByteBuffer.allocate(1);
        return client.read(one) < 0 ? -1 : one.get(0);
    }

    /** Answers one request, unless it is told of the stop first. */
    private static CompletionStage<?> answerUnlessStopped(SocketStream<?> stream) {
        var request = stream.awaitReadableAsync();
        return Race.firstAsync(List.of(request, stream.awaitServerStopAsync()))
                .thenCompose(winner -> winner == 0 ? answer(stream) : CompletableFuture.completedFuture(null));
    }

    private static CompletableFuture<Object> answer(SocketStream<?> stream) {
        IoBuffer buffer = IoBuffer.allocate(1);
        return stream.readExactAsync(buffer)
                .thenCompose(_ -> stream.writeAllAsync(buffer))
                .handle((_, _) -> {
                    buffer.close();
                    return null;
                });
    }

    @ParameterizedTest
    @CsvSource({"false,1000", "true,1000", "false,3", "true,3"})
    void clientsInTheBacklogAreServed(boolean isUnix, int maxConnections) throws Exception {
        start(isUnix, ServerOptions.defaults().withMaxConnections(maxConnections), GraceTest::answerUnlessStopped);
        List<SocketChannel> clients = new ArrayList<>();
        Future<?> stop;
        try (var _ = new HeldLoop(loop);
                var _ = new HeldLoop(runtime.loops().getLast())) {
            while (clients.size() < 300) {
                clients.add(connect());
                clients.getLast().write(ByteBuffer.wrap(new byte[] {7}));
            }
            stop = server.shutdownAsync(LONG_GRACE);
            assertTrue(server.stopping().isDone());
            assertFalse(server.graceEnded().isDone());
        }
        for (SocketChannel client : clients) {
            assertEquals(7, readByte(client));
        }
        get(stop);
        assertTrue(server.graceEnded().isDone());
        assertThrows(IOException.class, this::connect);
    }

    @Test
    void clientsThatKeepComingDoNotKeepItListening() throws Exception {
        start(false, ServerOptions.defaults(), _ -> CompletableFuture.completedFuture(null));
        Future<IOException> refusal = inBackground(() -> assertThrows(IOException.class, () -> {
            while (true) {
                SocketChannel.open(server.localAddress()).close();
            }
        }));
        Await.that("clients are coming", () -> server.acceptedCount() > 20);
        get(server.shutdownAsync(LONG_GRACE));
        get(refusal);
    }

    @Test
    void aSuccessorCanBindAsSoonAsTheStopHasBegun() throws Exception {
        startWithClient(false);
        var _ = server.shutdownAsync(LONG_GRACE);
        var address = (InetSocketAddress) server.localAddress();
        closeLater(get(TcpServer.startAsync(runtime, address, GraceTest::answer)));
    }

    @ParameterizedTest
    @CsvSource({"false,zero", "true,zero", "false,short", "true,short", "false,runtime", "true,runtime"})
    void whatDependsOnTheGraceFindsTheStreamsOpen(boolean isUnix, String end) throws Exception {
        SocketChannel client = startWithClient(isUnix);
        SocketStream<?> stream = get(handled);
        List<String> events = new CopyOnWriteArrayList<>();
        var _ = server.closed().thenRun(() -> events.add("closed"));
        var _ = server.graceEnded().thenRun(() -> {
            events.add("graceEnded");
            stream.loop().execute(() -> events.add("open " + stream.isOpen()));
        });
        var _ = server.stopping().thenRun(() -> events.add("stopping"));
        switch (end) {
            case "zero" -> server.close();
            case "short" -> get(server.shutdownAsync(Duration.ofMillis(5)));
            default -> runtime.close();
        }
        assertEquals(-1, readByte(client));
        Await.that("it has closed", () -> events.contains("closed"));
        assertEquals(List.of("stopping", "graceEnded", "open true", "closed"), events);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aHandlerThatClosesItsServerStillSendsWhatItHasQueued(boolean isUnix) throws Exception {
        SocketChannel client = startWithClient(isUnix);
        SocketStream<?> stream = get(handled);
        IoBuffer response = buffer("!");
        stream.loop().execute(() -> {
            stream.loop().execute(() -> stream.submitWriteAll(response, (_, _) -> {}));
            server.close();
        });
        assertEquals('!', readByte(client));
        get(server.closed());
    }

    @Test
    void theGraceEndsThoughEveryLoopIsBlocked() throws Exception {
        startWithClient(false);
        try (var _ = new HeldLoop(loop);
                var _ = new HeldLoop(runtime.loops().getLast())) {
            var _ = server.shutdownAsync(Duration.ofMillis(5));
            get(server.graceEnded());
        }
        get(server.closed());
    }

    @Test
    void theGraceOutlivesTheLoopThatTimesIt() throws Exception {
        startWithClient(false);
        // One timer for each loop.
        runtime.loops().forEach(_ -> server.submitShutdown(LONG_GRACE, (_, _) -> {}));
        SocketStream<?> stream = get(handled);
        runtime.loops().stream().filter(other -> other != stream.loop()).forEach(other -> other.close());
        assertFalse(server.graceEnded().isDone());
        assertTrue(stream.isOpen());
    }
}
