package dev.ringlet;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.net.TcpServer;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Echo;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

@OnDrivers
class GracefulShutdownTest extends RingTest {
    private Socket servedClient() throws IOException {
        TcpServer server = get(TcpServer.startAsync(runtime, ANY_PORT, Echo::serve));
        Socket client = dial(server.localAddress());
        Echo.check(client, 1);
        return client;
    }

    @Test
    void aLoopStartsAShutdownThatWaitsForTheHandlers() throws IOException {
        Socket client = servedClient();
        List<EventLoop> loops = runtime.loops();
        CompletableFuture<Boolean> done = new CompletableFuture<>();
        get(loop.submit(
                () -> runtime.submitShutdown(Duration.ofDays(1), (_, failure) -> done.complete(failure == null))));
        Echo.check(client, 2);
        assertFalse(done.isDone());
        client.close();
        assertTrue(get(done));
        assertTrue(loops.stream().allMatch(EventLoop::isTerminated));
        get(runtime.shutdownAsync(Duration.ofDays(1)));
    }

    @Test
    void aHandlerThatOutlastsTheGraceLosesItsStream() throws IOException {
        Socket client = servedClient();
        get(runtime.shutdownAsync(Duration.ofMillis(10)));
        assertEquals(-1, client.getInputStream().read());
    }

    @Test
    void aTaskThatHoldsItsLoopDoesNotHoldTheShutdown() throws IOException {
        var _ = servedClient();
        CompletableFuture<Boolean> release = new CompletableFuture<>();
        try {
            loop.execute(release::join);
            get(runtime.shutdownAsync(Duration.ZERO));
            logs.take("tasks still hold", 1);
            assertFalse(loop.isTerminated());
        } finally {
            release.complete(true);
        }
        Await.that("the loop ends after its task", loop::isTerminated);
    }

    @Test
    void aManualLoopRunsItsOwnShutdown() {
        try (ManualLoop manual = setup.builder().buildManual()) {
            RingRuntime own = manual.loop().runtime();
            manual.runUntil(TcpServer.startAsync(own, ANY_PORT, Echo::serve));
            manual.runUntil(own.shutdownAsync(Duration.ofDays(1)));
            assertTrue(manual.loop().isTerminated());
        }
    }

    @Test
    void aNegativeGraceStopsNothing() {
        assertThrows(IllegalArgumentException.class, () -> runtime.shutdownAsync(Duration.ofSeconds(-1)));
        assertFalse(loop.isShutdown());
    }
}
