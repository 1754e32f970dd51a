package dev.ringlet.http.pressure;

import static dev.ringlet.http.support.RawClient.head;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.ascii;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.http.BodyWriter;
import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.UpgradedStream;
import dev.ringlet.http.support.RawClient;
import java.io.IOException;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A call on the loop does not overtake one that another thread has made before it. */
class CallOrderTest extends WireTest {
    @Retention(RetentionPolicy.RUNTIME)
    @ParameterizedTest
    @EnumSource(names = {"HTTP1", "HTTP2"})
    @interface OnBothVersions {}

    /** Holds the loop while another thread makes the call, so that whatever the call posts has not run yet. */
    private static <T> T getElsewhere(Callable<T> call) {
        return get(inBackground(call));
    }

    private static void elsewhere(Runnable call) {
        getElsewhere(Executors.callable(call));
    }

    @OnBothVersions
    void theHeadLeavesBeforeTheBody(Wire wire) throws IOException {
        start(wire, exchange -> {
            BodyWriter body = getElsewhere(() -> exchange.startResponse(200));
            exchange.holdUntil(body.writeAllAsync(ascii("tea")).thenRun(body::end));
        });
        assertEquals("200 tea", statusAndText(get(fetch("/"))));
    }

    @OnBothVersions
    void theHeadLeavesBeforeTheEnd(Wire wire) throws IOException {
        start(wire, exchange -> getElsewhere(() -> exchange.startResponse(200)).end(Headers.of("x-sum", "0")));
        assertEquals("0", get(fetch("/")).trailers().get("x-sum"));
    }

    @OnBothVersions
    void aWriteLeavesBeforeTheEnd(Wire wire) throws IOException {
        start(wire, exchange -> {
            BodyWriter body = exchange.startResponse(200);
            var _ = getElsewhere(() -> body.writeAllAsync(ascii("tea")));
            body.end();
        });
        assertEquals("200 tea", statusAndText(get(fetch("/"))));
    }

    @OnBothVersions
    void aResponseComesBeforeTheRelease(Wire wire) throws IOException {
        start(wire, exchange -> {
            exchange.hold();
            elsewhere(() -> exchange.respond(200, "tea"));
            exchange.release();
        });
        assertEquals("200 tea", statusAndText(get(fetch("/"))));
    }

    @OnBothVersions
    void aFailureComesBeforeTheRelease(Wire wire) throws IOException {
        start(wire, exchange -> {
            exchange.hold();
            elsewhere(() -> exchange.fail(new HttpException(409, "taken")));
            exchange.release();
        });
        assertEquals(409, get(fetch("/")).status());
    }

    @OnBothVersions
    void aHoldComesBeforeTheResponse(Wire wire) throws IOException {
        CompletableFuture<HttpExchange> answered = new CompletableFuture<>();
        start(wire, exchange -> {
            elsewhere(exchange::hold);
            exchange.respond(202);
            answered.complete(exchange);
        });
        assertEquals(
                202,
                get(client.fetchAsync(request("POST", "/").body("order").build()))
                        .status());
        assertArrayEquals(ascii("order"), get(get(answered).body().readAllAsync(100)));
        get(answered).release();
    }

    @OnBothVersions
    void anAbortComesBeforeTheEnd(Wire wire) throws IOException {
        start(wire, exchange -> {
            BodyWriter body = exchange.startResponse(200);
            elsewhere(exchange::abort);
            body.end();
        });
        failure(IOException.class, fetch("/"));
    }

    @OnBothVersions
    void anEndComesBeforeTheAbort(Wire wire) throws IOException {
        start(wire, exchange -> {
            BodyWriter body = exchange.startResponse(200);
            elsewhere(body::end);
            exchange.abort();
        });
        assertEquals("200 ", statusAndText(get(fetch("/"))));
    }

    @Test
    void anInterimResponseLeavesBeforeTheFinalOne() throws IOException {
        start(Wire.HTTP1, exchange -> {
            elsewhere(() -> exchange.inform(103, Headers.of("Link", "</tea>")));
            exchange.respond(200);
        });
        RawClient raw = connect();
        assertEquals(103, raw.get("/").status());
        assertEquals(200, raw.response().status());
    }

    @Test
    void anUpgradeLeavesBeforeItsBytes() throws IOException {
        start(Wire.HTTP1, exchange -> {
            UpgradedStream stream = getElsewhere(exchange::upgrade);
            var _ = stream.output().writeAllAsync(ascii("tea")).thenRun(stream::close);
        });
        RawClient raw = connect().send(head("GET /", "Connection: upgrade", "Upgrade: tea"));
        assertEquals("HTTP/1.1 101 Switching Protocols", raw.response().statusLine());
        assertArrayEquals(ascii("tea"), raw.in.readAllBytes());
    }
}
