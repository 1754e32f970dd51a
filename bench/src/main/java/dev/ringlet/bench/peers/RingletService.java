package dev.ringlet.bench.peers;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.BlockingExecutor;
import dev.ringlet.RingRuntime;
import dev.ringlet.http.BodyWriter;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.HttpHandler;
import dev.ringlet.http.HttpServer;
import dev.ringlet.tls.TlsConfig;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The service on Ringlet's Java server and client. */
public final class RingletService implements HttpHandler {
    private static final byte[] TEXT = ServiceData.TEXT.getBytes(UTF_8);
    private static final int MAX_BODY_BYTES = 1 << 20;

    private final HttpClient client = HttpClient.builder().build();
    private final ClientRequest upstream;
    private final Path file;
    private final Database database;
    private final BlockingExecutor queries = RingRuntime.shared().newBlockingExecutor("database", Database.CONNECTIONS);

    private RingletService(ServiceData data) {
        upstream = ClientRequest.get(data.upstreamUrl());
        file = data.staticFile();
        database = new Database(data);
    }

    /** Starts a server that lasts as long as the process. Like its peers, it sends no date. */
    public static ServiceData.Ports start(ServiceData data) throws GeneralSecurityException, IOException {
        HttpServer.Builder builder = HttpServer.builder(new RingletService(data))
                .dateHeader(false)
                .maxConnections(ServiceData.MAX_CONNECTIONS)
                .idleTimeout(Duration.ofSeconds(ServiceData.IDLE_SECONDS));
        var address = new InetSocketAddress(InetAddress.ofLiteral(ServiceData.HOST), 0);
        int plain = builder.start(address).port();
        builder.tls(TlsConfig.builder()
                .keys(data.keyStore(), ServiceData.PASSWORD.toCharArray())
                .build());
        return new ServiceData.Ports(plain, builder.start(address).port());
    }

    @Override
    public void handle(HttpExchange exchange) {
        String path = exchange.path();
        exchange.responseHeaders()
                .add("Content-Type", path.equals("/json") ? "application/json" : "text/plain; charset=utf-8");
        switch (path) {
            case "/text" -> exchange.respond(200, TEXT);
            case "/json" ->
                exchange.body()
                        .submitReadAll(
                                MAX_BODY_BYTES,
                                (body, failure) ->
                                        answer(exchange, body == null ? null : ServiceData.reformat(body), failure));
            case "/big" -> exchange.respond(200, ServiceData.BIG);
            case "/stream" -> stream(exchange, exchange.startResponse(200), ServiceData.PIECES);
            case "/static/page.txt" -> exchange.respondFile(200, file);
            case "/blocking" -> queries.submitCall(() -> TEXT, (text, failure) -> answer(exchange, text, failure));
            case "/database" ->
                queries.submitCall(
                        () -> database.select().getBytes(UTF_8), (name, failure) -> answer(exchange, name, failure));
            case "/gateway" ->
                client.submitFetch(
                        upstream,
                        (response, failure) -> answer(exchange, response == null ? null : response.body(), failure));
            default -> exchange.respond(404);
        }
    }

    private static void stream(HttpExchange exchange, BodyWriter body, int piecesLeft) {
        if (piecesLeft == 0) {
            body.end();
            return;
        }
        body.submitWriteAll(ServiceData.PIECE, 0, ServiceData.PIECE.length, (_, failure) -> {
            if (failure == null) {
                stream(exchange, body, piecesLeft - 1);
            } else {
                exchange.abort();
            }
        });
    }

    private static void answer(HttpExchange exchange, byte @Nullable [] body, @Nullable Throwable failure) {
        if (body != null) {
            exchange.respond(200, body);
        } else {
            exchange.fail(Objects.requireNonNull(failure));
        }
    }
}
