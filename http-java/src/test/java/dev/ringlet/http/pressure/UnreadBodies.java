package dev.ringlet.http.pressure;

import static dev.ringlet.http.pressure.Scenarios.fork;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientResponse;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.HttpClient;
import dev.ringlet.io.BufferPool;
import dev.ringlet.testing.Await;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.stream.Stream;

/** A client whose unread bodies would fill its pool makes their senders wait, and fails no call. */
final class UnreadBodies {
    private static final int CALLS = 200;

    private UnreadBodies() {}

    static void run(String[] ports) {
        Scenarios.run(
                "Unread bodies",
                (wire, runtime) -> unread(wire, runtime, Scenarios.port(ports, wire)),
                Wire.HTTP1,
                Wire.HTTP2,
                Wire.HTTP2_TLS);
    }

    private static void unread(Wire wire, RingRuntime runtime, int port) throws InterruptedException {
        try (HttpClient client = wire.client(runtime).build()) {
            ClientRequest download = ClientRequest.get(wire.url(port, "/whole"));
            ClientRequest upload = ClientRequest.builder("POST", wire.url(port, "/upload"))
                    .body(Routes.BODY)
                    .build();
            List<? extends Future<ClientResponse>> heads = Stream.generate(() -> client.sendAsync(download))
                    .limit(CALLS)
                    .toList();
            Await.that(
                    "the responses have come, or memory is short",
                    () -> heads.stream().allMatch(Future::isDone)
                            || BufferPool.headroomBytes() < BufferPool.limitBytes() / 2);
            Thread.sleep(Routes.PAUSE_MILLIS);
            Future<FullResponse> post = client.fetchAsync(upload);
            Thread.sleep(Routes.PAUSE_MILLIS);

            List<Future<?>> readers = new ArrayList<>();
            for (Future<ClientResponse> head : heads) {
                readers.add(fork(() -> {
                    try (ClientResponse response = head.get()) {
                        Routes.assertBody(Routes.BODY, response.body().inputStream());
                        return null;
                    }
                }));
            }
            readers.forEach(Await::get);
            assertArrayEquals(Routes.BODY, get(post).body());
        }
    }
}
