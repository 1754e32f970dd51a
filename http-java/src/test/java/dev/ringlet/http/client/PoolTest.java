package dev.ringlet.http.client;

import static dev.ringlet.http.client.support.ScriptedServer.OK;
import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientResponse;
import dev.ringlet.http.ClientSnapshot;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.http.client.support.ScriptedServer;
import dev.ringlet.io.AllocationFaults;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.ConnectException;
import java.net.Socket;
import java.net.UnknownHostException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

@OnDrivers
final class PoolTest extends ClientTest {
    private static final String UNFINISHED = "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\npart";

    @Test
    void closingTheRuntimeFailsACallThatWaitsForBufferMemory() throws IOException {
        IoFuture<FullResponse> call = fetch("GET");
        Peer peer = server.accept();
        peer.readHead();
        // The kernel may have buffers in stock, so the body must outlast those.
        byte[] body = new byte[8 << 20];
        try (var faults = AllocationFaults.refuse(0, Integer.MAX_VALUE)) {
            peer.send("HTTP/1.1 200 OK\r\nContent-Length: " + (body.length + 1) + "\r\n\r\n");
            var _ = inBackground(() -> {
                peer.socket.getOutputStream().write(body);
                return true;
            });
            Await.that("a receive is refused", faults::hasRefused);
            runtime.close();
            failure(IOException.class, call);
        }
    }

    @Test
    void eachLoopHasItsOwnConnectionsAndCompletesItsOwnCalls() throws IOException {
        List<EventLoop> loops = List.of(loop, runtime.addLoop());
        Peer[] peers = new Peer[2];
        for (int turn = 0; turn < 4; turn++) {
            var completedOn = new CompletableFuture<EventLoop>();
            loops.get(turn % 2)
                    .execute(() -> client.submitFetch(
                            request("GET").build(), (_, _) -> completedOn.complete(EventLoop.current())));
            if (turn < 2) {
                peers[turn] = server.accept();
            }
            peers[turn % 2].answer(OK);
            assertSame(loops.get(turn % 2), get(completedOn));
        }
        assertEquals(2, client.snapshot().connects());
    }

    @Test
    void callsFromOtherThreadsShareAConnectionThatHoldsNoBufferWhileIdle() throws IOException {
        runtime.addLoop();
        Peer peer = pooled();
        for (int call = 0; call < 3; call++) {
            IoFuture<FullResponse> next = fetch("GET");
            peer.answer(OK);
            get(next);
        }
        Await.that(
                "no buffer is held",
                () -> BufferPool.bytesInUse()
                        <= runtime.loops().stream()
                                .mapToLong(each -> each.snapshot().receiveBufferBytes())
                                .sum());
        ClientSnapshot counts = client.snapshot();
        assertEquals(List.of(4L, 1L, 1L), List.of(counts.calls(), counts.connects(), counts.connectionsIdle()));
    }

    @Test
    void callsPastTheLimitWaitInOrderAndThoseBeyondAreRefused() throws IOException {
        configure(builder -> builder.maxConnections(1).maxWaitingCalls(3));
        Peer peer = pooled();
        var calls = Stream.of("GET", "POST", "PUT", "DELETE", "PATCH")
                .map(this::fetch)
                .toList();
        assertMentions(failure(RejectedExecutionException.class, calls.get(4)), "3 calls", server.port());
        calls.get(2).cancel(false);
        awaitCount(ClientSnapshot::callsWaiting, 2);
        for (String method : List.of("GET", "POST", "DELETE")) {
            assertTrue(peer.readHead().startsWith(method));
            peer.send(OK);
        }
        assertEquals("ok", get(calls.get(3)).text());
        assertEquals(1, client.snapshot().refusals());
        assertEquals(1, client.snapshot().connects());
    }

    @Test
    void anIdleConnectionEndsAtItsTimeoutOrBeforeTheServers() throws IOException {
        configure(builder -> builder.idleTimeout(Duration.ofMillis(20)));
        pooled().awaitClose();

        configure(builder -> builder.idleTimeout(Timeouts.NEVER));
        IoFuture<FullResponse> call = fetch("GET");
        server.accept()
                .answer("HTTP/1.1 204 No Content\r\nKeep-Alive: max=5, timeout=0\r\n\r\n")
                .awaitClose();
        assertEquals(204, get(call).status());
    }

    @Test
    void whatAServerDoesToAnIdleConnectionIsNoticedAtOnce() throws IOException {
        configure(builder -> builder.idleTimeout(Timeouts.NEVER));
        pooled().close();
        awaitCount(ClientSnapshot::connectionsOpen, 0);
        pooled().reset();
        awaitCount(ClientSnapshot::connectionsOpen, 0);
        pooled().send("HTTP/1.1 408 Request Timeout\r\n\r\n").awaitClose();
        IoFuture<FullResponse> call = fetch("POST");
        server.accept().answer(OK);
        assertEquals(200, get(call).status());
        assertEquals(0, client.snapshot().retries());
    }

    @Test
    void anIdempotentRequestOnAStaleConnectionIsSentAgainThreeTimesAtMost() throws IOException {
        Peer stale = pooled();
        IoFuture<FullResponse> call =
                client.fetchAsync(request("PUT").body("again").build());
        stale.answer("").reset();
        Peer fresh = server.accept();
        fresh.readHead();
        assertEquals("again", fresh.read(5));
        fresh.send(OK);
        assertEquals("ok", get(call).text());

        call = fetch("GET");
        fresh.answer("").close();
        for (int i = 0; i < 3; i++) {
            server.accept().answer("").close();
        }
        failure(IOException.class, call);
        assertEquals(4, client.snapshot().retries());
    }

    @Test
    void nothingElseIsSentAgain() throws IOException {
        IoFuture<FullResponse> onNewConnection = fetch("GET");
        server.accept().answer("").close();
        failure(IOException.class, onNewConnection);

        for (String method : List.of("POST", "PATCH")) {
            Peer stale = pooled();
            IoFuture<FullResponse> call = fetch(method);
            stale.answer("").close();
            failure(IOException.class, call);
        }
        assertEquals(0, client.snapshot().retries());
    }

    @Test
    void aStreamedBodyThatMetAStaleConnectionStartsAgain() throws IOException {
        Peer stale = pooled();
        MemoryPipe pipe = closeLater(new MemoryPipe(16));
        get(pipe.client().writeAllAsync(buffer("ab")));
        IoFuture<FullResponse> partlySent =
                client.fetchAsync(request("PUT").body(pipe.server(), 4).build());
        assertEquals("ab", stale.answer("").read(2));
        stale.close();
        Peer fresh = server.accept().answer("");
        get(pipe.client().writeAllAsync(buffer("cd")));
        assertEquals("abcd", fresh.read(4));
        fresh.send(OK);
        assertEquals(200, get(partlySent).status());
    }

    @Test
    void aCancelFreesTheConnectionAtEveryStage() throws IOException {
        configure(builder -> builder.maxConnections(1));
        IoFuture<FullResponse> unanswered = fetch("GET");
        Peer peer = server.accept().answer("");
        IoFuture<ClientResponse> next = client.sendAsync(request("GET").build());
        unanswered.cancel(false);
        peer.awaitClose();

        peer = server.accept().answer(UNFINISHED);
        IoFuture<byte[]> read = get(next).body().readAllAsync(9);
        get(next).close();
        failure(ClosedChannelException.class, read);
        peer.awaitClose();

        var outcome = new CompletableFuture<Throwable>();
        var reading = client.submitFetch(request("GET").build(), (_, failure) -> outcome.complete(failure));
        peer = server.accept().answer(UNFINISHED);
        settle();
        reading.cancel();
        assertInstanceOf(CancellationException.class, get(outcome));
        peer.awaitClose();
        assertEquals(0, client.snapshot().failures());
    }

    @Test
    void everyCallOfABurstHearsThatConnectingFailed() throws IOException {
        // Bound, so that the port stays this test's, but not listening.
        Socket deaf = closeLater(new Socket());
        deaf.bind(ANY_PORT);
        for (String scheme : List.of("http", "https")) {
            ClientRequest request = ClientRequest.get(scheme + "://127.0.0.1:" + deaf.getLocalPort());
            Stream.generate(() -> client.fetchAsync(request))
                    .limit(200)
                    .toList()
                    .forEach(call -> failure(ConnectException.class, call));
        }
        configure(builder -> builder.socketOptions(SocketOptions.none().withResolver(host -> {
            throw new UnknownHostException(host);
        })));
        var call = client.fetchAsync(ClientRequest.get("http://no_such.test/"));
        assertMentions(failure(UnknownHostException.class, call), "no_such.test");
    }

    @Test
    void closingTheClientFailsItsCallsAndLaterOnes() throws IOException {
        configure(builder -> builder.maxConnections(1));
        IoFuture<FullResponse> running = fetch("GET");
        Peer peer = server.accept().answer("");
        IoFuture<FullResponse> waiting = fetch("GET");
        get(client.closeAsync());
        for (var call : List.of(running, waiting, fetch("GET"))) {
            failure(ClosedChannelException.class, call);
        }
        peer.awaitClose();
    }

    @Test
    void closingTheRuntimeFailsItsCalls() throws IOException {
        configure(builder -> builder.maxConnections(1));
        Peer peer = pooled();
        var calls = List.of(fetch("GET"), fetch("GET"), fetch("POST"));
        peer.readHead();
        awaitCount(ClientSnapshot::callsWaiting, 2);
        runtime.close();
        calls.forEach(call -> failure(Exception.class, call));
    }

    @Test
    void aCallOutlivesTheRetirementOfItsLoop() throws IOException {
        Peer peer = pooled();
        IoFuture<FullResponse> call = fetch("GET");
        peer.answer(UNFINISHED);
        runtime.addLoop();
        get(runtime.retireLoopAsync(loop));
        assertFalse(call.isDone());
        peer.send("ended");
        assertEquals("partended", get(call).text());
    }

    @Test
    void aCallbackThatThrowsIsLoggedAndFreesItsConnection() throws IOException {
        client.submitSend(request("GET").build(), (_, _) -> {
            throw new IllegalStateException("mine");
        });
        server.accept().answer(UNFINISHED).awaitClose();
        assertEquals(
                "mine", logs.take("completion of GET", 1).getFirst().getThrown().getMessage());
    }

    @Test
    void callsSurviveAServerThatEndsEachConnectionAtItsSecondRequest() {
        server.serve(peer -> {
            peer.answer(ScriptedServer.OK).readHead();
            if (peer.socket.getPort() % 4 < 2) {
                peer.send("HTTP/1.1 408 Timeout\r\nConnection: close\r\nContent-Length: 0\r\n\r\n");
            }
        });
        configure(builder -> builder.maxConnections(4));
        var calls = Stream.generate(() -> fetch("GET")).limit(200).toList();
        calls.forEach(call -> assertEquals(200, get(call).status()));
        assertTrue(client.snapshot().retries() <= 2L * calls.size());
    }

    @Test
    void theBlockingFormsWaitAreInterruptedAndRefuseALoop() throws Exception {
        var fetched = inBackground(() -> client.fetch(request("GET").build()).text());
        Peer peer = server.accept().answer(ScriptedServer.OK);
        assertEquals("ok", get(fetched));

        var outcome = new CompletableFuture<Boolean>();
        Thread caller = Thread.startVirtualThread(() -> {
            assertThrows(
                    InterruptedIOException.class,
                    () -> client.send(request("GET").build()));
            outcome.complete(Thread.currentThread().isInterrupted());
        });
        peer.readHead();
        caller.interrupt();
        assertTrue(get(outcome));
        peer.awaitClose();
        failure(InterruptedIOException.class, inBackground(() -> {
            Thread.currentThread().interrupt();
            return client.fetch(request("POST").build());
        }));

        failure(
                IllegalStateException.class,
                loop.submit(() -> client.fetch(request("GET").build())));
        assertEquals(2, client.snapshot().calls());
    }

    @Test
    void aRequestThatEndsEveryConnectionFailsThoughOthersAreAnswered() {
        var arrivals = new AtomicInteger();
        server.serve(peer -> {
            while (peer.readHead().startsWith("GET")) {
                peer.send(ScriptedServer.OK);
            }
            arrivals.incrementAndGet();
            get(fetch("GET"));
        });
        get(fetch("GET"));
        failure(IOException.class, fetch("DELETE"));
        assertEquals(6, arrivals.get());
    }
}
