package dev.ringlet.micrometer;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.BlockingExecutor;
import dev.ringlet.EventLoop;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpServer;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpServer;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.Echo;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import dev.ringlet.tls.TlsConfig;
import io.micrometer.core.instrument.FunctionTimer;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

@OnDrivers
class MetricsTest extends RingTest {
    private final SimpleMeterRegistry registry = new SimpleMeterRegistry();

    private double sum(String name) {
        return registry.get("ringlet." + name).meters().stream()
                .mapToDouble(meter -> meter.measure().iterator().next().getValue())
                .sum();
    }

    private void awaitSum(String name, double expected) {
        Await.that(name + " is " + expected, () -> sum(name) == expected);
    }

    private List<String> loopTags() {
        return registry.get("ringlet.loop.turns").meters().stream()
                .map(meter -> meter.getId().getTag("loop"))
                .sorted()
                .toList();
    }

    @Test
    void metersFollowLoopsThatComeAndGo() {
        new RuntimeMetrics(runtime).bindTo(registry);
        assertEquals(List.of("0", "1"), loopTags());
        EventLoop added = runtime.addLoop();
        assertEquals(List.of("0", "1", "2"), loopTags());
        get(runtime.retireLoopAsync(added));
        Await.that("the retired loop's meters go", () -> loopTags().equals(List.of("0", "1")));
    }

    @Test
    void bytesAndConnectionsAreCounted() throws Exception {
        TcpServer server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, Echo::serve)));
        new RuntimeMetrics(runtime).bindTo(registry);
        new TcpServerMetrics(server, "echo").bindTo(registry);
        try (Socket peer = dial(server.localAddress())) {
            peer.getOutputStream().write(new byte[1000]);
            peer.getInputStream().skipNBytes(1000);
            awaitSum("loop.read", 1000);
            awaitSum("loop.written", 1000);
            awaitSum("loop.connections.accepted", 1);
            awaitSum("tcp.server.connections.open", 1);
        }
        awaitSum("loop.connections.open", 0);
        assertEquals(1, sum("tcp.server.connections.accepted"));
    }

    @Test
    @SuppressWarnings("FutureReturnValueIgnored") // The inner future is awaited too.
    void aTimerBehindALongTaskIsLate() {
        new RuntimeMetrics(runtime).bindTo(registry);
        get(get(loop.submit(() -> {
            var timer = loop.schedule(() -> {}, 1, TimeUnit.MILLISECONDS);
            Thread.sleep(Duration.ofMillis(50));
            return timer;
        })));
        FunctionTimer late =
                registry.get("ringlet.loop.timers.late").tag("loop", "0").functionTimer();
        assertEquals(1, late.count());
        assertTrue(late.totalTime(TimeUnit.MILLISECONDS) >= 45);
    }

    @Test
    void thePoolsShowUseAndRefusals() throws Exception {
        restart(builder -> builder.blockingPool(1, 1));
        new RuntimeMetrics(runtime).bindTo(registry);
        new BufferPoolMetrics().bindTo(registry);
        var release = new Semaphore(0);
        try {
            for (String state : List.of("running", "waiting")) {
                var _ = loop.callBlockingAsync(() -> release.tryAcquire(1, TimeUnit.MINUTES));
                awaitSum("blocking." + state, 1);
            }
            Await.failure(RejectedExecutionException.class, loop.callBlockingAsync(() -> 0));
        } finally {
            release.release(2);
        }
        assertEquals(1, sum("blocking.refused"));
        awaitSum("blocking.completed", 2);

        double used = sum("buffers.used");
        double refused = sum("buffers.refused");
        buffer(4096);
        assertThrows(BufferLimitException.class, () -> IoBuffer.allocate((int) BufferPool.limitBytes()));
        assertEquals(used + 4096, sum("buffers.used"));
        assertEquals(refused + 1, sum("buffers.refused"));
    }

    @Test
    void anExecutorShowsItsQueueItsThreadsAndTheWait() throws Exception {
        BlockingExecutor executor = runtime.newBlockingExecutor("database", 1);
        new BlockingExecutorMetrics(executor).bindTo(registry);
        new RuntimeMetrics(runtime).bindTo(registry);
        var release = new Semaphore(0);
        try {
            for (int i = 0; i < 3; i++) {
                executor.execute(release::acquireUninterruptibly);
            }
            awaitSum("executor.running", 1);
            assertEquals(
                    List.of(2.0, 2.0, 1.0),
                    List.of(sum("executor.waiting"), sum("blocking.waiting"), sum("executor.parallelism")));
            Thread.sleep(20);
        } finally {
            release.release(3);
        }
        executor.close();
        for (String name : List.of("ringlet.executor.wait", "ringlet.blocking.wait")) {
            assertEquals(3, registry.get(name).functionTimer().count());
            assertTrue(registry.get(name).functionTimer().totalTime(TimeUnit.MILLISECONDS) >= 40);
        }
        assertEquals(
                3,
                registry.get("ringlet.executor.completed")
                        .tag("name", "database")
                        .functionCounter()
                        .count());
    }

    @Test
    void httpAndTlsAreCounted() throws Exception {
        HttpServer server = closeLater(HttpServer.builder(exchange -> exchange.respond(200, "hi"))
                .runtime(runtime)
                .tls(TlsConfig.builder(Certificates.server()).build())
                .start(ANY_PORT));
        HttpClient client = closeLater(HttpClient.builder()
                .runtime(runtime)
                .tls(TlsConfig.builder(Certificates.anonymous()).build())
                .build());
        List.of(new HttpServerMetrics(server, "web"), new HttpClientMetrics(client, "web"), new TlsMetrics())
                .forEach(binder -> binder.bindTo(registry));
        double completed = sum("tls.handshakes.completed");
        double failed = sum("tls.handshakes.failed");

        get(client.fetchAsync(ClientRequest.get("https://127.0.0.1:" + server.port() + "/")));
        awaitSum("http.server.requests", 1);
        awaitSum("http.client.calls.started", 1);
        awaitSum("http.client.connections.idle", 1);
        awaitSum("tls.handshakes.completed", completed + 2);

        dial((InetSocketAddress) server.localAddress()).getOutputStream().write(Bytes.ascii("plain text"));
        awaitSum("http.server.connections.refused", 1);
        awaitSum("tls.handshakes.failed", failed + 1);
    }

    @Test
    void aClientsCallsAreTimedByMethodStatusAndOutcome() throws Exception {
        HttpServer server = closeLater(HttpServer.builder(exchange -> {
                    if (exchange.method().equals("GET")) {
                        exchange.respond(404);
                    }
                })
                .runtime(runtime)
                .start(ANY_PORT));
        HttpClient client = closeLater(HttpClient.builder()
                .runtime(runtime)
                .listener(new HttpClientTimer(registry, "prices"))
                .build());
        String url = "http://127.0.0.1:" + server.port();
        assertEquals(404, client.fetch(ClientRequest.get(url)).status());
        var odd = ClientRequest.builder("BREW", url).callTimeout(Duration.ofMillis(20));
        assertThrows(SocketTimeoutException.class, () -> client.fetch(odd.build()));

        var timers = registry.get("ringlet.http.client.requests").tag("name", "prices");
        assertEquals(2, timers.timers().size());
        assertTrue(timers.tags("method", "other", "status", "none", "outcome", "timeout")
                        .timer()
                        .totalTime(TimeUnit.MILLISECONDS)
                >= 20);
        assertEquals(
                1,
                registry.get("ringlet.http.client.requests")
                        .tags("method", "GET", "status", "404", "outcome", "completed")
                        .timer()
                        .count());
    }
}
