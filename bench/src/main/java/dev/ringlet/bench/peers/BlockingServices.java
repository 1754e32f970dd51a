package dev.ringlet.bench.peers;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.HttpServer;
import io.helidon.webserver.WebServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/** Servers whose handlers block. They have the {@code database} route alone, and no TLS. Each returns its port. */
public final class BlockingServices {
    private BlockingServices() {}

    /** Helidon, with a virtual thread for each connection. */
    public static int startHelidon(ServiceData data) {
        Database database = new Database(data);
        return WebServer.builder()
                .host(ServiceData.HOST)
                .port(0)
                .connectionOptions(socket -> socket.tcpNoDelay(true))
                .routing(routes -> routes.get("/database", (_, response) -> response.send(database.select())))
                .build()
                .start()
                .port();
    }

    /** Ringlet's Java server, with every handler on an executor. */
    public static int startRinglet(ServiceData data) throws IOException {
        Database database = new Database(data);
        return HttpServer.builder(exchange -> exchange.respond(200, database.select()))
                .executor(RingRuntime.shared().newBlockingExecutor("database", Database.CONNECTIONS))
                .dateHeader(false)
                .start(new InetSocketAddress(InetAddress.ofLiteral(ServiceData.HOST), 0))
                .port();
    }
}
