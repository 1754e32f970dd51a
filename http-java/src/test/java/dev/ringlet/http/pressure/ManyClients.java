package dev.ringlet.http.pressure;

import static dev.ringlet.http.pressure.Scenarios.fork;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.HttpServer;
import dev.ringlet.http.support.RawClient;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import okhttp3.Response;

/** Clients that together want more of a server than its pool holds are all served. */
final class ManyClients {
    private static final int CLIENTS = 150;
    private static final int PAUSED_CLIENTS = 100;

    private ManyClients() {}

    static void run(Path file) {
        Scenarios.run("Steady clients", steady("/whole", "/streamed", "/upload"), Wire.HTTP1, Wire.HTTP2);
        Scenarios.run("Steady clients", steady("/whole", "/upload"), Wire.HTTP1_TLS, Wire.HTTP2_TLS);
        Scenarios.run("Paused clients", ManyClients::paused, Wire.HTTP1, Wire.HTTP2);
        Scenarios.run("Upgraded streams", ManyClients::upgraded, Wire.HTTP1);
        Scenarios.run("Files", steady("/file?" + file), Wire.HTTP2, Wire.HTTP1);
    }

    private static Scenarios.Scenario steady(String... targets) {
        return (wire, runtime) -> callInTurn(wire, runtime, targets);
    }

    private static void callInTurn(Wire wire, RingRuntime runtime, String[] targets) throws IOException {
        try (HttpServer server = Routes.serve(wire, runtime)) {
            List<OutsideClient> clients = connect(wire, server, CLIENTS);
            for (String target : targets) {
                System.out.println("  " + target);
                callAll(clients, target, Routes.BODY).forEach(Await::get);
            }
            assertEquals(CLIENTS, server.snapshot().acceptedConnections(), "no connection was replaced");
            clients.forEach(OutsideClient::close);
        }
    }

    private static void paused(Wire wire, RingRuntime runtime) throws IOException, InterruptedException {
        try (HttpServer server = Routes.serve(wire, runtime)) {
            List<OutsideClient> clients = connect(wire, server, PAUSED_CLIENTS);
            CompletableFuture<Void> pause = new CompletableFuture<>();
            clients.forEach(client -> client.pauseUntil(pause));
            List<Future<?>> calls = callAll(clients, "/large", Routes.LARGE);
            Thread.sleep(2 * Routes.PAUSE_MILLIS);
            pause.complete(null);
            calls.forEach(Await::get);
            clients.forEach(OutsideClient::close);
        }
    }

    private static void upgraded(Wire wire, RingRuntime runtime) throws IOException {
        try (HttpServer server = Routes.serve(wire, runtime)) {
            fork(CLIENTS, () -> {
                        try (Socket socket = new Socket(RingTest.ANY_PORT.getAddress(), server.port())) {
                            RawClient raw = new RawClient(socket);
                            raw.send(RawClient.head("GET /upgrade", "Connection: upgrade", "Upgrade: echo"));
                            assertEquals(101, raw.response().status());
                            socket.getOutputStream().write(Routes.BODY);
                            Routes.assertBody(Routes.BODY, raw.in);
                            return null;
                        }
                    })
                    .forEach(Await::get);
        }
    }

    private static List<OutsideClient> connect(Wire wire, HttpServer server, int count) {
        return fork(count, () -> {
                    OutsideClient client = new OutsideClient(wire, server.port());
                    assertEquals("tea", client.call("/", null).body().string());
                    return client;
                })
                .stream()
                .map(Await::get)
                .toList();
    }

    private static List<Future<?>> callAll(List<OutsideClient> clients, String target, byte[] expected) {
        List<Future<?>> calls = new ArrayList<>();
        for (OutsideClient client : clients) {
            calls.add(fork(() -> {
                try (Response response = client.call(target, target.equals("/upload") ? Routes.BODY : null)) {
                    Routes.assertBody(expected, response.body().byteStream());
                    return null;
                }
            }));
        }
        return calls;
    }
}
