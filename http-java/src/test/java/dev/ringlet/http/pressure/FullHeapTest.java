package dev.ringlet.http.pressure;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpServer;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Setup;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.FieldSource;

/** A whole body that the heap cannot hold fails its read, which lets go of what it had. */
class FullHeapTest {
    private static final int UPLOADS = 12;
    private static final Wire[] WIRES = {Wire.HTTP1, Wire.HTTP2};

    @ParameterizedTest
    @FieldSource("dev.ringlet.http.pressure.Scenarios#DRIVERS")
    void aFetchFails(Setup setup) throws Exception {
        // Growing towards the default of maxFetchBytes takes more than this heap has.
        Scenarios.runAgainstServers(setup, Scenarios.jvm(setup, "-Xmx512m"), Fetcher.class);
    }

    @ParameterizedTest
    @FieldSource("dev.ringlet.http.pressure.Scenarios#DRIVERS")
    void uploadsFail(Setup setup, @TempDir Path folder) throws Exception {
        byte[] body = new byte[64 << 20];
        Future<String> child =
                RingTest.inBackground(() -> Scenarios.jvm(setup, "-Xmx64m").run(Reader.class, folder.toString()));
        try (RingRuntime runtime = setup.builder().build()) {
            for (Wire wire : WIRES) {
                Path portFile = folder.resolve(wire.name());
                Await.that("the child listens", () -> Files.exists(portFile) || child.isDone());
                if (child.isDone()) {
                    break;
                }
                String url = wire.url(Integer.parseInt(Files.readString(portFile)), "/");
                try (HttpClient client = wire.client(runtime).build()) {
                    ClientRequest upload =
                            ClientRequest.builder("POST", url).body(body).build();
                    List<? extends Future<FullResponse>> calls = Stream.generate(() -> client.fetchAsync(upload))
                            .limit(UPLOADS)
                            .toList();
                    Await.that("every upload has ended", () -> calls.stream().allMatch(Future::isDone));
                    assertEquals(
                            "tea",
                            get(client.fetchAsync(ClientRequest.get(url))).text());
                }
            }
        }
        get(child);
    }

    private static void awaitEmptyHeap() {
        Await.that("the heap is nearly empty", () -> {
            System.gc();
            return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory() < 16 << 20;
        });
    }

    static final class Fetcher {
        public static void main(String[] ports) {
            Scenarios.run(
                    "An endless fetch", (wire, runtime) -> fetch(wire, runtime, Scenarios.port(ports, wire)), WIRES);
            System.exit(0);
        }

        private static void fetch(Wire wire, RingRuntime runtime, int port) {
            try (HttpClient client = wire.client(runtime).build()) {
                failure(Throwable.class, client.fetchAsync(ClientRequest.get(wire.url(port, "/endless"))));
                awaitEmptyHeap();
                assertEquals(
                        "tea",
                        get(client.fetchAsync(ClientRequest.get(wire.url(port, "/"))))
                                .text());
            }
        }
    }

    static final class Reader {
        public static void main(String[] arguments) {
            Scenarios.run("Large uploads", (wire, runtime) -> read(wire, runtime, Path.of(arguments[0])), WIRES);
            System.exit(0);
        }

        private static void read(Wire wire, RingRuntime runtime, Path folder) throws IOException {
            AtomicInteger failedReads = new AtomicInteger();
            CompletableFuture<Void> lastRequest = new CompletableFuture<>();
            try (HttpServer server = wire.server(runtime, exchange -> {
                        if (exchange.method().equals("GET")) {
                            exchange.respond(200, "tea");
                            lastRequest.complete(null);
                        } else {
                            exchange.holdUntil(exchange.body()
                                    .readAllAsync(1 << 30)
                                    .whenComplete((_, failure) -> failedReads.addAndGet(failure == null ? 0 : 1)));
                        }
                    })
                    .start(RingTest.ANY_PORT)) {
                Path draft = Files.writeString(folder.resolve("draft"), Integer.toString(server.port()));
                Files.move(draft, folder.resolve(wire.name()), StandardCopyOption.ATOMIC_MOVE);
                get(lastRequest);
                Await.that("every read has failed", () -> failedReads.get() == UPLOADS);
                awaitEmptyHeap();
                Await.that("the client has left", () -> server.snapshot().openConnections() == 0);
            }
        }
    }
}
