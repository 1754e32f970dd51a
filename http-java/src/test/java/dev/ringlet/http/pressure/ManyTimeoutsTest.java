package dev.ringlet.http.pressure;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.ClientTimeoutException.Kind;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.support.RawClient;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.Await;
import java.io.IOException;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Timeouts that are due together all fire, and each costs a few timers however many there are. */
class ManyTimeoutsTest extends WireTest {
    private static final Duration TIMEOUT = Duration.ofMillis(100);
    private static final int TIMERS_EACH = 10;

    @BeforeEach
    void useOneLoop() {
        restart(builder -> builder.loops(1));
    }

    @ParameterizedTest
    @CsvSource({"HTTP1, CALL, 5000", "HTTP2, CALL, 5000", "HTTP1, PAUSE, 500", "HTTP1_TLS, CONNECT, 100"})
    void everyCallToASilentServerTimesOut(Wire wire, Kind kind, int count) throws IOException {
        int port = closeLater(new ServerSocket(0, 4096, ANY_PORT.getAddress())).getLocalPort();
        HttpClient caller = closeLater(wire.client(runtime).maxConnections(500).build());
        ClientRequest.Builder builder = ClientRequest.builder("GET", wire.url(port, "/"));
        ClientRequest request = (switch (kind) {
                    case CALL -> builder.callTimeout(TIMEOUT);
                    case PAUSE -> builder.pauseTimeout(TIMEOUT);
                    case CONNECT -> builder.connectTimeout(TIMEOUT);
                })
                .build();
        Callable<List<IoFuture<?>>> startAll = () -> Stream.<IoFuture<?>>generate(() -> caller.fetchAsync(request))
                .limit(count)
                .toList();

        for (IoFuture<?> call : get(loop.submit(startAll))) {
            assertEquals(kind, failure(ClientTimeoutException.class, call).kind());
        }
        Await.that(
                "no call is left",
                () -> caller.snapshot().callsActive() + caller.snapshot().callsWaiting() == 0);
        assertFewTimersFor(count);
    }

    @ParameterizedTest
    @EnumSource(names = {"HTTP1", "HTTP2"})
    void callsEndWhileMoreComeThanTheServerCanAnswer(Wire wire) throws IOException {
        int port = closeLater(wire.server(closeLater(setup.builder().loops(1).build()), exchange -> {
                            LockSupport.parkNanos(2_000_000);
                            exchange.respond(200);
                        })
                        .start(ANY_PORT))
                .port();
        HttpClient caller = closeLater(wire.client(runtime).maxConnections(50).build());
        ClientRequest request = ClientRequest.builder("GET", wire.url(port, "/"))
                .callTimeout(TIMEOUT)
                .build();
        List<Future<?>> calls = new ArrayList<>();

        Await.that("the first thousand calls have ended", () -> {
            for (int i = 0; i < 5; i++) {
                calls.add(caller.fetchAsync(request));
            }
            return calls.size() >= 1000 && calls.subList(0, 1000).stream().allMatch(Future::isDone);
        });
        Await.that("all have ended", () -> calls.stream().allMatch(Future::isDone));
        assertFewTimersFor(calls.size());
    }

    @Test
    void everySilentClientTimesOut() throws IOException {
        int count = 500;
        start(Wire.HTTP1, settings -> settings.headerTimeout(TIMEOUT), exchange -> exchange.respond(200));
        List<RawClient> clients = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            clients.add(connect());
        }
        for (RawClient silent : clients) {
            silent.assertClosed();
            silent.socket.close();
        }
        assertFewTimersFor(count);
    }

    private void assertFewTimersFor(int count) {
        long timers = get(loop.submit(loop::snapshot)).timersRun();
        assertTrue(timers <= (long) TIMERS_EACH * count, timers + " timers ran for " + count + " timeouts");
    }
}
