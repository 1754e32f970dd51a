package dev.ringlet.http.pressure;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpHandler;
import dev.ringlet.http.HttpServer;
import dev.ringlet.http.support.RawClient;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.function.UnaryOperator;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.FieldSource;

/** A server, and a client on a runtime of its own, which goes on while the server's is held or stops. */
@ParameterizedClass(name = "{0}")
@FieldSource("dev.ringlet.http.pressure.Scenarios#DRIVERS")
abstract class WireTest extends RingTest {
    HttpServer server;
    HttpClient client;
    private Wire wire;

    final void start(Wire wire, HttpHandler handler) throws IOException {
        start(wire, settings -> settings, handler);
    }

    final void start(Wire wire, UnaryOperator<HttpServer.Builder> settings, HttpHandler handler) throws IOException {
        this.wire = wire;
        server = closeLater(settings.apply(wire.server(runtime, handler)).start(ANY_PORT));
        client = newClient(wire);
    }

    final HttpClient newClient(Wire wire) {
        RingRuntime own = closeLater(setup.builder().loops(1).build());
        return closeLater(wire.client(own).build());
    }

    final ClientRequest.Builder request(String method, String target) {
        return ClientRequest.builder(method, wire.url(server.port(), target));
    }

    final IoFuture<FullResponse> fetch(String target) {
        return client.fetchAsync(request("GET", target).build());
    }

    final RawClient connect() throws IOException {
        return new RawClient(dial((InetSocketAddress) server.localAddress()));
    }

    static String statusAndText(FullResponse response) {
        return response.status() + " " + response.text();
    }
}
