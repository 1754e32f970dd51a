package dev.ringlet.http;

import static dev.ringlet.http.support.RawClient.head;
import static dev.ringlet.http.support.RawClient.post;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.support.RawClient;
import dev.ringlet.http.support.ServerTest;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import java.io.EOFException;
import java.io.IOException;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

@OnDrivers
final class DisconnectTest extends ServerTest {
    @Test
    void byDefaultAGetIsCancelledAndAWholePostFinishes() throws Exception {
        serveByHand();
        List<HttpExchange> posts = new ArrayList<>();
        List<CompletableFuture<?>> cancels = new ArrayList<>();
        RawClient halfClosed = connect();
        RawClient closed = connect();
        RawClient broken = connect();
        for (RawClient client : List.of(halfClosed, closed, broken)) {
            client.send(post("/", "order"));
            posts.add(next());
            cancels.add(cancelOf(posts.getLast()));
        }
        halfClosed.socket.shutdownOutput();
        closed.socket.close();
        broken.reset();
        posts.forEach(exchange -> get(clientCloseOf(exchange)));

        // Its grace starts after the others' would have.
        connect().send(head("GET /")).socket.close();
        assertInstanceOf(EOFException.class, get(cancelOf(next())));

        for (HttpExchange exchange : posts) {
            assertEquals("order", new String(exchange.body().readAll(100), UTF_8));
            exchange.respond(201);
        }
        assertEquals(201, halfClosed.response().status());
        assertTrue(cancels.stream().noneMatch(CompletableFuture::isDone));
    }

    @Test
    void aGraceThatIsSetHoldsForEveryMethod() throws Exception {
        serveByHand(settings -> settings.disconnectGrace(Duration.ZERO));
        connect().send(post("/", "order")).socket.close();
        HttpExchange exchange = next();
        get(cancelOf(exchange));
        failure(IOException.class, IoFuture.<Void>start(done -> exchange.submitRespond(200, new byte[1], done)));
    }

    @Test
    void anEndlessGraceLeavesCancellingToTheHandler() throws Exception {
        serveByHand(settings -> settings.disconnectGrace(ChronoUnit.FOREVER.getDuration()));
        RawClient client = connect().send(head("GET /"));
        HttpExchange exchange = next();
        CompletableFuture<?> cancel = cancelOf(exchange);
        client.reset();
        get(clientCloseOf(exchange));
        failure(IOException.class, exchange.startResponse(200).writeAllAsync(new byte[1]));
        assertFalse(cancel.isDone());
    }

    @Test
    void aBrokenConnectionFailsTheReadOfAnUnfinishedBody() throws Exception {
        serveByHand();
        RawClient client = connect().send(head("POST /", "Content-Length: 9") + "part");
        IoFuture<byte[]> read = next().body().readAllAsync(100);
        client.reset();
        failure(IOException.class, read);
    }

    @Test
    void aClientThatLeavesWhileAWriteWaitsIsNotLoggedAsTheHandlersFault() throws Exception {
        serve(exchange -> exchange.holdUntil(exchange.startResponse(200).writeAllAsync(new byte[32 << 20])));
        RawClient client = connect().send(head("PUT /"));
        client.responseHead();
        client.reset();
        Await.that("the exchange has ended", () -> server.snapshot().activeRequests() == 0);
        assertEquals(List.of(), logs.matching("The handler of"));
    }
}
