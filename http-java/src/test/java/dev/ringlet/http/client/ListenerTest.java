package dev.ringlet.http.client;

import static dev.ringlet.http.client.support.ScriptedServer.OK;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.CallListener;
import dev.ringlet.http.ClientListener;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.testing.OnDrivers;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

@OnDrivers
final class ListenerTest extends ClientTest {
    private final BlockingQueue<String> calls = new LinkedBlockingQueue<>();

    @BeforeEach
    void addListener() {
        configure(builder -> builder.listener(recorder()).followRedirects(1));
    }

    private ClientListener recorder() {
        return (request, _) -> new CallListener() {
            private final List<String> steps = new ArrayList<>(List.of(request.method()));
            private long lastNanos;

            @Override
            public void step(Step step, long nanos) {
                steps.add(nanos >= lastNanos ? step.name() : "time went back");
                lastNanos = nanos;
            }

            @Override
            public void ended(int status, Throwable failure, long nanos) {
                steps.add(nanos >= lastNanos && nanos > 0 ? "" + status : "time went back");
                calls.add(String.join(" ", steps)
                        + (failure == null ? "" : " " + failure.getClass().getSimpleName()));
            }
        };
    }

    @Test
    void eachStepIsReportedInOrder() throws Exception {
        Peer peer = pooled();
        assertEquals("GET QUEUED RESOLVED CONNECTED SENT FIRST_BYTE 200", calls.take());

        var call = client.fetchAsync(request("PUT").body("body").build());
        peer.readHead();
        peer.reset();
        peer = server.accept().answer("HTTP/1.1 303 See\r\nLocation: /b\r\nContent-Length: 0\r\n\r\n");
        peer.answer(OK);
        assertEquals(server.url("/b"), get(call).url());
        assertTrue(
                calls.peek()
                        .matches(
                                "PUT CONNECTED (SENT )?SENT_AGAIN QUEUED RESOLVED CONNECTED (SENT )?FIRST_BYTE REDIRECTED"
                                        + "( QUEUED)? CONNECTED SENT FIRST_BYTE 200"),
                calls.peek());
    }

    @Test
    void aFailureAndACloseEndTheCallOnce() throws Exception {
        var failing = fetch("GET");
        server.accept().answer("nonsense");
        failure(IOException.class, failing);
        assertEquals("GET QUEUED RESOLVED CONNECTED SENT 0 ProtocolException", calls.take());

        var closed = client.sendAsync(request("GET").build());
        server.accept().answer("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n");
        get(closed).close();
        get(closed).close();
        assertEquals("GET QUEUED RESOLVED CONNECTED SENT FIRST_BYTE 200 CancellationException", calls.take());
        settle();
        assertEquals(List.of(), List.copyOf(calls));
    }

    @Test
    void aListenerAddsHeadersFromTheCallersThreadAndItsFaultHarmsNoCall() throws Exception {
        var trace = ThreadLocal.withInitial(() -> "none");
        trace.set("mine");
        configure(builder -> builder.listener((_, moreHeaders) -> {
                    moreHeaders.add("traceparent", trace.get());
                    return (_, _, _) -> {
                        throw new IllegalStateException("the listener's own fault");
                    };
                })
                .listener(recorder()));
        var call = client.fetchAsync(request("POST")
                .header("Traceparent", "old")
                .header("Other", "1")
                .body("body")
                .build());
        Peer peer = server.accept();
        assertEquals(
                List.of("Other: 1", "traceparent: mine", "Content-Length: 4"),
                peer.readHead()
                        .lines()
                        .filter(line -> line.matches("(?i)(trace|other|content).*"))
                        .toList());
        peer.send(OK);
        assertEquals("ok", get(call).text());
        assertTrue(calls.take().endsWith(" 200"));
        assertEquals(1, logs.matching("A listener of a call failed").size());
    }

    @Test
    void aListenerThatThrowsAtTheStartStopsTheCall() {
        var refusal = new IllegalStateException();
        var ended = new ArrayList<Throwable>();
        configure(builder -> builder.listener((_, _) -> (_, failure, _) -> ended.add(failure))
                .listener((_, _) -> {
                    throw refusal;
                }));
        assertSame(refusal, assertThrows(IllegalStateException.class, () -> fetch("GET")));
        assertEquals(List.of(refusal), ended);
        assertEquals(0, client.snapshot().calls());
    }
}
