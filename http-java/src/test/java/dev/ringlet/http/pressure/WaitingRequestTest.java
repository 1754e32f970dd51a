package dev.ringlet.http.pressure;

import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.ascii;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.support.RawClient;
import dev.ringlet.testing.Await;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An HTTP/2 request that waits for a handler's slot. */
class WaitingRequestTest extends WireTest {
    private static final int DATA = 0;
    private static final int HEADERS = 1;
    private static final int SETTINGS = 4;
    private static final int PING = 6;
    private static final int END_STREAM = 1;
    private static final int END_HEADERS = 4;

    // RFC 7541, appendix A: POST, http and / from the static table, and the authority "a".
    private static final byte[] POST = HexFormat.of().parseHex("838684010161");

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aWholePostIsHandledThoughItsClientHasGone(boolean resets) throws IOException {
        CompletableFuture<HttpExchange> first = new CompletableFuture<>();
        CompletableFuture<byte[]> second = new CompletableFuture<>();
        start(Wire.HTTP2, settings -> settings.maxConcurrentStreams(1), exchange -> {
            if (first.isDone()) {
                exchange.holdUntil(exchange.body().readAllAsync(100).thenAccept(body -> {
                    second.complete(body);
                    exchange.respond(201);
                }));
            } else {
                exchange.hold();
                exchange.respond(202);
                first.complete(exchange);
            }
        });
        RawClient raw = connect().send("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
        send(raw, SETTINGS, 0, 0, new byte[0]);
        send(raw, HEADERS, END_HEADERS | END_STREAM, 1, POST);
        skipTo(raw, HEADERS);
        send(raw, HEADERS, END_HEADERS, 3, POST);
        send(raw, DATA, END_STREAM, 3, ascii("order"));
        send(raw, PING, 0, 0, new byte[8]);
        skipTo(raw, PING);

        if (resets) {
            raw.reset();
        } else {
            raw.socket.close();
        }
        HttpExchange holder = get(first);
        Await.asleep(holder.loop());
        holder.release();
        assertArrayEquals(ascii("order"), get(second));
    }

    private static void send(RawClient raw, int type, int flags, int stream, byte[] payload) throws IOException {
        ByteBuffer frame = ByteBuffer.allocate(9 + payload.length).putInt(payload.length << 8 | type);
        raw.socket
                .getOutputStream()
                .write(frame.put((byte) flags).putInt(stream).put(payload).array());
    }

    private static void skipTo(RawClient raw, int type) throws IOException {
        int lengthAndType;
        do {
            lengthAndType = ByteBuffer.wrap(raw.bytes(9)).getInt();
            raw.bytes(lengthAndType >>> 8);
        } while ((lengthAndType & 0xff) != type);
    }
}
