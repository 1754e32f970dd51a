package dev.ringlet.http.pressure;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.HttpServer;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Consumer;

/** Calls that have begun outlast a pool that the program holds full for a while. */
final class HeldPool {
    private static final int HELD_MILLIS = 100;

    private HeldPool() {}

    static void run(Path file) {
        Scenarios.run("A held pool", (wire, runtime) -> held(wire, runtime, file), Wire.values());
    }

    private static void held(Wire wire, RingRuntime runtime, Path file) throws IOException, InterruptedException {
        List<Consumer<HttpExchange>> answers = List.of(
                exchange -> exchange.respond(200, Routes.BODY),
                exchange -> exchange.respondFile(200, file),
                exchange -> exchange.holdUntil(exchange.startResponse(200).writeAllAsync(Routes.BODY)),
                exchange -> exchange.holdUntil(
                        exchange.body().readAllAsync(Routes.LARGE_BYTES).thenAccept(body -> {
                            assertArrayEquals(Routes.LARGE, body);
                            exchange.respond(200, Routes.BODY);
                        })));
        BlockingQueue<HttpExchange> arrived = new LinkedBlockingQueue<>();
        try (HttpServer server = wire.server(runtime, arrived::add).start(RingTest.ANY_PORT);
                HttpClient client = wire.client(runtime).build()) {
            List<Future<FullResponse>> calls = new ArrayList<>();
            for (int i = 0; i < answers.size(); i++) {
                ClientRequest.Builder request = ClientRequest.builder("POST", wire.url(server.port(), "/" + i));
                calls.add(client.fetchAsync(request.body(i == answers.size() - 1 ? Routes.LARGE : new byte[0])
                        .build()));
            }
            Await.that("every request has arrived", () -> arrived.size() == answers.size());

            List<IoBuffer> held = takeAll(runtime);
            arrived.forEach(exchange ->
                    answers.get(Integer.parseInt(exchange.path().substring(1))).accept(exchange));
            Thread.sleep(HELD_MILLIS);
            held.forEach(IoBuffer::close);

            for (Future<FullResponse> call : calls) {
                assertEquals(200, get(call).status());
                assertArrayEquals(Routes.BODY, get(call).body());
            }
        }
    }

    /** Takes buffers of every size on every loop, since each keeps some for itself. */
    private static List<IoBuffer> takeAll(RingRuntime runtime) {
        Callable<List<IoBuffer>> take = () -> {
            List<IoBuffer> taken = new ArrayList<>();
            for (int size = 1 << 20; size >= 64; ) {
                try {
                    taken.add(IoBuffer.allocate(size));
                } catch (BufferLimitException _) {
                    size /= 2;
                }
            }
            return taken;
        };
        return runtime.loops().stream()
                .flatMap(loop -> get(loop.submit(take)).stream())
                .toList();
    }
}
