package dev.ringlet.http.pressure;

import static dev.ringlet.http.support.RawClient.head;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.http.BodyWriter;
import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.support.RawClient;
import dev.ringlet.testing.Await;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** A handler that streams for ever ends, and frees its connection's place, though its response has no body. */
class EndlessHeadTest extends WireTest {
    private final CompletableFuture<Throwable> writeFailure = new CompletableFuture<>();

    private void start(Wire wire) throws IOException {
        start(wire, settings -> settings.maxConnections(1).disconnectGrace(Duration.ofMillis(50)), exchange -> {
            if (exchange.path().equals("/")) {
                exchange.respond(200, "tea");
            } else {
                stream(
                        exchange,
                        exchange.startResponse(Integer.parseInt(exchange.path().substring(1))));
            }
        });
    }

    private void stream(HttpExchange exchange, BodyWriter body) {
        body.submitWriteAll(new byte[100], 0, 100, (_, failure) -> {
            if (failure == null) {
                var _ = exchange.loop().schedule(() -> stream(exchange, body), 1, TimeUnit.MILLISECONDS);
            } else {
                writeFailure.complete(failure);
            }
        });
    }

    private void assertHandlerEndsAndNextClientIsServed(Wire wire) {
        get(writeFailure);
        Await.that("the exchange has ended", () -> server.snapshot().activeRequests() == 0);
        assertEquals(
                "tea",
                get(newClient(wire).fetchAsync(request("GET", "/").build())).text());
    }

    @ParameterizedTest
    @EnumSource
    void whenItsClientLeaves(Wire wire) throws IOException {
        start(wire);
        assertEquals(
                200, get(client.fetchAsync(request("HEAD", "/200").build())).status());
        get(client.closeAsync());
        assertHandlerEndsAndNextClientIsServed(wire);
    }

    @ParameterizedTest
    @CsvSource({
        "HEAD /200, close, false",
        "HEAD /200, keep-alive, true",
        "GET /204, keep-alive, false",
        "GET /304, close, false"
    })
    void whenItsConnectionClosesOrBreaks(String request, String connection, boolean resets) throws IOException {
        start(Wire.HTTP1);
        RawClient raw = connect().send(head(request, "Connection: " + connection));
        raw.responseHead();
        if (resets) {
            raw.reset();
        } else {
            raw.socket.close();
        }
        assertHandlerEndsAndNextClientIsServed(Wire.HTTP1);
    }

    @Test
    void andHoldsUpNoLaterRequestOnItsConnection() throws IOException {
        start(Wire.HTTP1);
        RawClient raw = connect().send(head("HEAD /200"));
        raw.responseHead();
        assertEquals("tea", raw.get("/").text());
        raw.socket.close();
        assertHandlerEndsAndNextClientIsServed(Wire.HTTP1);
    }
}
