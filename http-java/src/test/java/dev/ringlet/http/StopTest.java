package dev.ringlet.http;

import static dev.ringlet.http.support.RawClient.head;
import static dev.ringlet.http.support.RawClient.post;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.ringlet.http.support.RawClient;
import dev.ringlet.http.support.ServerTest;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.tls.TlsConfig;
import java.io.IOException;
import java.net.ConnectException;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

@OnDrivers
final class StopTest extends ServerTest {
    private static final Duration LONG = Duration.ofHours(1);

    @Test
    void aStopWaitsForCallsAndTellsTheirClientsToClose() throws Exception {
        serveByHand();
        RawClient idle = connect().send(head("GET /"));
        HttpExchange background = next();
        background.hold();
        background.respond(202);
        idle.response();
        RawClient busy = connect().send(head("GET /"));
        HttpExchange exchange = next();

        IoFuture<Void> stop = server.shutdownAsync(LONG);
        idle.assertClosed();
        runtime.loops().forEach(Await::asleep);
        exchange.respond(200);
        assertEquals("close", busy.response().headers().get("Connection"));
        Await.that("the sockets have closed", () -> server.snapshot().openConnections() == 0);
        assertFalse(stop.isDone());
        background.release();
        get(stop);
        assertThrows(ConnectException.class, this::connect);
    }

    @Test
    void aStopLeavesTheOutputOpenWhileAHeldExchangeMayReadItsBody() throws Exception {
        serveByHand();
        RawClient client = connect().send(head("POST /", "Content-Length: 4"));
        HttpExchange exchange = next();
        exchange.hold();
        IoFuture<Void> stop = server.shutdownAsync(LONG);
        runtime.loops().forEach(Await::asleep);
        exchange.respond(202);
        assertEquals("close", client.response().headers().get("Connection"));

        int patience = client.socket.getSoTimeout();
        client.socket.setSoTimeout(50);
        assertThrows(SocketTimeoutException.class, client.in::read);
        client.socket.setSoTimeout(patience);
        client.send("late");
        assertEquals(4, exchange.body().readAll(4).length);
        client.assertClosed();
        exchange.release();
        get(stop);
    }

    @Test
    void requestsThatReachedABusyLoopBeforeAStopAreAnswered() throws Exception {
        restart(builder -> builder.loops(1));
        serve(ECHO);
        RawClient kept = connect();
        kept.get("/");
        Runnable free = block(loop);
        List<RawClient> clients = new ArrayList<>(List.of(kept));
        for (int index = 0; index < 40; index++) {
            clients.add(connect());
        }
        for (RawClient client : clients) {
            client.send(post("/", "late"));
        }
        IoFuture<Void> stop = server.shutdownAsync(LONG);
        free.run();
        for (RawClient client : clients) {
            assertEquals("late", client.response().text());
        }
        get(stop);
    }

    @Test
    void clientsThatKeepConnectingDoNotKeepItListening() throws Exception {
        serve(ECHO);
        Future<ConnectException> refusal = inBackground(() -> {
            while (true) {
                try (Socket socket = new Socket(ANY_PORT.getAddress(), server.port())) {
                    new RawClient(socket).get("/");
                } catch (ConnectException refused) {
                    return refused;
                } catch (IOException _) {
                    // It was in the listener's queue as that closed.
                }
            }
        });
        Await.that("requests are coming", () -> server.snapshot().requests() > 10);
        get(server.shutdownAsync(LONG));
        get(refusal);
    }

    @Test
    void connectionsWithNothingInProgressDoNotHoldAStopUp() throws Exception {
        serve(settings -> settings.headerTimeout(LONG).idleTimeout(LONG), exchange -> exchange.respond(200));
        connect();
        connect().get("/");
        connect().send(head("GET /", "Connection: close")).response();
        connect().send("?").response();
        connect().send(head("POST /", "Content-Length: 100")).response();
        get(server.shutdownAsync(LONG));

        TlsConfig patient = serverTls().toBuilder().handshakeTimeout(LONG).build();
        serve(settings -> settings.tls(patient).headerTimeout(LONG).idleTimeout(LONG), ECHO);
        connect();
        connect().send("\u0016\u0003\u0001");
        connectTls().get("/");
        get(server.shutdownAsync(LONG));
        assertEquals(0, server.snapshot().openConnections());
    }

    @Test
    void whatOutlastsTheGraceIsCancelled() throws Exception {
        serveByHand();
        RawClient waiting = connect().send(head("GET /"));
        CompletableFuture<IOException> unanswered = cancelOf(next());
        RawClient gone = connect().send(post("/", "order"));
        HttpExchange orphan = next();
        gone.reset();
        get(clientCloseOf(orphan));
        connect().send(head("GET /"));
        IoFuture<?> read = next().upgrade().input().receiveAsync();
        connect().send("GET / HT");

        get(server.shutdownAsync(Duration.ofMillis(50)));
        Await.assertMentions(get(unanswered), "stopped");
        get(cancelOf(orphan));
        failure(IOException.class, read);
        waiting.assertClosed();
    }

    @Test
    void aBlockedLoopDoesNotHoldAStopForEver() throws Exception {
        serve(ECHO);
        Runnable free = block(loop);
        get(server.shutdownAsync(Duration.ofMillis(10)));
        free.run();
        get(server.closed());
    }

    @Test
    void aHandlerCanStopItsServer() throws Exception {
        serve(exchange -> {
            var _ = server.shutdownAsync(LONG);
            exchange.respond(200, "bye");
        });
        assertEquals("bye", connect().get("/").text());
        get(server.closed());
    }

    @Test
    void theServerClosesWithItsRuntime() throws Exception {
        serveByHand();
        connect().send(post("/", "order"));
        CompletableFuture<IOException> cancel = cancelOf(next());
        runtime.close();
        get(server.closed());
        get(cancel);
    }
}
