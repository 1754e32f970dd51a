package dev.ringlet.http.pressure;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.HttpHandler;
import dev.ringlet.http.HttpServer;
import dev.ringlet.http.UpgradedStream;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.Arrays;

/** A handler for virtual threads, which sends and expects the bytes of {@link Bytes}. */
final class Routes implements HttpHandler {
    static final int BODY_BYTES = 200_000;

    /** More than a socket's buffers hold. */
    static final int LARGE_BYTES = 5 << 20;

    static final int PAUSE_MILLIS = 200;
    static final byte[] BODY = Bytes.of(0, BODY_BYTES);
    static final byte[] LARGE = Bytes.of(0, LARGE_BYTES);

    static HttpServer serve(Wire wire, RingRuntime runtime) throws IOException {
        return wire.server(runtime, new Routes()).virtualThreads(true).start(RingTest.ANY_PORT);
    }

    static void assertBody(byte[] expected, InputStream in) throws IOException {
        byte[] piece = new byte[32_768];
        int at = 0;
        for (int count; (count = in.read(piece)) >= 0; at += count) {
            assertTrue(Arrays.equals(piece, 0, count, expected, at, at + count), "a byte is wrong");
        }
        assertEquals(expected.length, at);
    }

    @Override
    public void handle(HttpExchange exchange) throws IOException, InterruptedException {
        switch (exchange.path()) {
            case "/whole" -> exchange.respond(200, BODY);
            case "/large" -> {
                OutputStream out = exchange.startResponse(200).outputStream();
                for (int at = 0; at < LARGE_BYTES; at += 32_768) {
                    out.write(LARGE, at, 32_768);
                }
            }
            case "/file" -> exchange.respondFile(200, Path.of(exchange.query()));
            case "/streamed" -> Bytes.writeAll(exchange.startResponse(200).outputStream(), BODY_BYTES, 70_000, false);
            case "/endless" -> {
                OutputStream out = exchange.startResponse(200).outputStream();
                while (true) {
                    out.write(BODY);
                }
            }
            case "/upload" -> {
                Thread.sleep(PAUSE_MILLIS);
                assertEquals(BODY_BYTES, Bytes.checkAll(exchange.body().inputStream()));
                exchange.respond(200, BODY);
            }
            case "/upgrade" -> {
                try (UpgradedStream stream = exchange.upgrade()) {
                    Thread.sleep(PAUSE_MILLIS);
                    stream.output()
                            .outputStream()
                            .write(stream.input().inputStream().readNBytes(BODY_BYTES));
                }
            }
            default -> exchange.respond(200, "tea");
        }
    }
}
