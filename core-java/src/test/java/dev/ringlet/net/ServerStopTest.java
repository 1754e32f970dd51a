package dev.ringlet.net;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Race;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.net.Socket;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A handler learns that its server is stopping. */
@OnDrivers
class ServerStopTest extends RingTest {
    private static final Duration LONG_GRACE = Duration.ofDays(1);

    private TcpServer server;

    /** Returns a stream whose handler never ends by itself. */
    private TcpStream handledStream() throws IOException {
        CompletableFuture<TcpStream> handled = new CompletableFuture<>();
        server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, stream -> {
            handled.complete(stream);
            return new CompletableFuture<>();
        })));
        dial(server.localAddress());
        return get(handled);
    }

    private static CompletableFuture<?> answerLines(TcpStream stream, BufferedRentReader reader) {
        IoFuture<Boolean> request = reader.requestAsync(1);
        return Race.firstAsync(List.of(request, stream.awaitServerStopAsync())).thenCompose(winner -> {
            if (winner != 0 || !request.join()) {
                return CompletableFuture.completedFuture(null);
            }
            return reader.readLineAsync(80)
                    .thenCompose(line -> {
                        IoBuffer answer = IoBuffer.copyOf(line);
                        return stream.writeAllAsync(answer).whenComplete((_, _) -> answer.close());
                    })
                    .thenCompose(_ -> answerLines(stream, reader).thenApply(_ -> null));
        });
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void anIdleClientDoesNotCostTheGrace(boolean wholeRuntime) throws Exception {
        server = closeLater(get(TcpServer.startAsync(
                runtime, ANY_PORT, stream -> answerLines(stream, new BufferedRentReader(stream)))));
        List<Socket> clients = List.of(dial(server.localAddress()), dial(server.localAddress()));
        for (int i = 0; i < 20; i++) {
            for (Socket client : clients) {
                client.getOutputStream().write(Bytes.ascii("x\n"));
                assertEquals('x', client.getInputStream().read());
            }
        }
        if (wholeRuntime) {
            get(inBackground(() -> {
                runtime.shutdown(LONG_GRACE);
                return true;
            }));
        } else {
            get(server.shutdownAsync(LONG_GRACE));
        }
        for (Socket client : clients) {
            assertEquals(-1, client.getInputStream().read());
        }
        assertEquals(List.of(), logs.matching("handler of"));
    }

    @Test
    void everyWaitEndsOnTheLoopThatTheStreamHasMovedTo() throws Exception {
        TcpStream stream = handledStream();
        List<CompletableFuture<EventLoop>> waits = List.of(new CompletableFuture<>(), new CompletableFuture<>());
        waits.forEach(wait -> stream.submitAwaitServerStop((_, _) -> wait.complete(EventLoop.current())));
        EventLoop target = runtime.addLoop();
        get(stream.moveToAsync(target));
        assertFalse(stream.isServerStopping() || waits.getFirst().isDone());
        var _ = server.shutdownAsync(LONG_GRACE);
        assertTrue(stream.isServerStopping());
        waits.forEach(wait -> assertSame(target, get(wait)));
    }

    @Test
    void aWaitThatBeginsAfterTheStopEndsToo() throws Exception {
        TcpStream stream = handledStream();
        var _ = server.shutdownAsync(LONG_GRACE);
        get(stream.awaitServerStopAsync());
    }

    @Test
    void aCancelledWaitLeavesNothingBehind() throws Exception {
        TcpStream stream = handledStream();
        IoFuture<?> kept = stream.awaitServerStopAsync();
        WeakReference<?> cancelled = cancelledWait(stream);
        Await.that("the wait is collected", () -> {
            System.gc();
            return cancelled.get() == null;
        });
        var _ = server.shutdownAsync(LONG_GRACE);
        get(kept);
    }

    private static WeakReference<?> cancelledWait(TcpStream stream) {
        IoFuture<?> wait = stream.awaitServerStopAsync();
        get(stream.loop().submit(() -> wait.cancel(false)));
        get(wait.settled());
        return new WeakReference<>(wait);
    }

    @Test
    void closingTheStreamFailsTheWait() throws Exception {
        for (TcpStream stream : List.of(handledStream(), link().stream())) {
            IoFuture<?> wait = stream.awaitServerStopAsync();
            stream.close();
            failure(ClosedChannelException.class, wait);
            failure(ClosedChannelException.class, stream.awaitServerStopAsync());
            assertFalse(stream.isServerStopping());
        }
    }
}
