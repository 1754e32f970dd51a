package dev.ringlet.http.pressure;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientResponse;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.support.ServerTest;
import dev.ringlet.testing.Bytes;
import java.io.IOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.concurrent.Future;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A handler's client is not blamed for the fault of a server that the handler calls. */
class UpstreamFaultTest extends WireTest {
    private static final int MAX_BYTES = 100;

    @ParameterizedTest
    @EnumSource(names = {"HTTP1", "HTTP2"})
    void aResponseThatIsTooLargeIs502AndSuchARequest413(Wire wire) throws IOException {
        start(wire, ServerTest.echoUpTo(2 * MAX_BYTES));
        try (ClientResponse response = get(client.sendAsync(
                request("POST", "/").body(new byte[MAX_BYTES + 1]).build()))) {
            assertEquals(
                    502,
                    failure(HttpException.class, response.body().readAllAsync(MAX_BYTES))
                            .status());
        }
        assertEquals(
                413,
                get(client.fetchAsync(request("POST", "/")
                                .body(new byte[2 * MAX_BYTES + 1])
                                .build()))
                        .status());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "Content-Length: 101\r\n\r\n%101s",
                "Transfer-Encoding: chunked\r\n\r\n65\r\n%101s\r\n0\r\n\r\n",
                "Transfer-Encoding: chunked\r\n\r\nno size%s\r\n",
                "Content-Length: 50\r\n\r\n%10s",
                "Content-Length: 1\r\nContent-Length: 2\r\n\r\n%2s"
            })
    void aGatewayAnswersABadResponseWithAServerError(String rest) throws IOException {
        ServerSocket upstream = closeLater(new ServerSocket(0, 1, ANY_PORT.getAddress()));
        HttpClient caller = closeLater(Wire.HTTP1.client(runtime).build());
        ClientRequest forward = ClientRequest.get(Wire.HTTP1.url(upstream.getLocalPort(), "/"));
        start(
                Wire.HTTP1,
                exchange -> exchange.holdUntil(caller.sendAsync(forward)
                        .thenCompose(response ->
                                response.body().readAllAsync(MAX_BYTES).whenComplete((_, _) -> response.close()))
                        .thenAccept(body -> exchange.respond(200, body))));

        Future<Integer> status = fetch("/").thenApply(response -> response.status());
        Socket peer = closeLater(upstream.accept());
        peer.getOutputStream().write(Bytes.ascii("HTTP/1.1 200 OK\r\n" + rest.formatted("")));
        peer.shutdownOutput();
        assertEquals(5, get(status) / 100, () -> "status " + get(status));
    }
}
