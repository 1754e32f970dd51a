package dev.ringlet.http.pressure;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.support.RawClient;
import dev.ringlet.testing.Await;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A runtime's shutdown stops its servers as their own shutdown does. */
class RuntimeShutdownTest extends WireTest {
    private final CompletableFuture<HttpExchange> arrived = new CompletableFuture<>();

    @ParameterizedTest
    @EnumSource
    void anIdleConnectionDoesNotUseUpTheGrace(Wire wire) throws IOException {
        start(wire, exchange -> exchange.respond(200));
        get(fetch("/"));
        get(runtime.shutdownAsync(Wire.LONG));
        get(server.closed());
    }

    @Test
    void aRequestInFlightIsAnsweredWithConnectionClose() throws IOException {
        // On one loop, the close of the idle connection shows that the stop has reached the other too.
        restart(builder -> builder.loops(1));
        start(Wire.HTTP1, exchange -> {
            if (exchange.path().equals("/slow")) {
                arrived.complete(exchange);
            } else {
                exchange.respond(200);
            }
        });
        RawClient idle = connect();
        idle.get("/");
        RawClient busy = connect().send(RawClient.head("GET /slow"));
        HttpExchange exchange = get(arrived);

        Future<?> stop = runtime.shutdownAsync(Wire.LONG);
        idle.assertClosed();
        idle.socket.close();
        exchange.respond(200, "tea");
        assertEquals("close", busy.response().headers().get("Connection"));
        busy.assertClosed();
        busy.socket.close();
        get(stop);
    }

    @ParameterizedTest
    @EnumSource(names = {"HTTP1", "HTTP2"})
    void aRequestInFlightOnAUnixSocketIsAnswered(Wire wire, @TempDir Path folder) throws IOException {
        Path path = folder.resolve("socket");
        closeLater(wire.server(runtime, arrived::complete).start(UnixDomainSocketAddress.of(path)));
        Future<FullResponse> call = newClient(wire)
                .fetchAsync(ClientRequest.builder("GET", "http://localhost/")
                        .unixSocket(path)
                        .build());
        HttpExchange exchange = get(arrived);

        Future<?> stop = runtime.shutdownAsync(Wire.LONG);
        Await.that("the server has stopped listening", () -> !Files.exists(path));
        exchange.respond(200, "tea");
        assertEquals("200 tea", statusAndText(get(call)));
        get(stop);
    }
}
