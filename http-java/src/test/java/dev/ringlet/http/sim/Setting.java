package dev.ringlet.http.sim;

import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpServer;
import dev.ringlet.sim.Network;
import dev.ringlet.sim.World;
import dev.ringlet.tls.TlsProvider;
import java.net.ProxySelector;
import java.time.Duration;
import java.util.List;
import java.util.function.IntConsumer;

/** The kind of a run, and the settings of its network, its server and its client. */
final class Setting {
    enum Kind {
        /** A few calls of every sort. */
        MIXED,
        /** The same, and for a while another user takes all the buffer memory that is free. */
        FULL_POOL,
        /** Many calls with timeouts, to a server that does not answer. */
        SILENT_SERVER,
        /** Many large bodies at once, which together need far more buffer memory than there is. */
        SMALL_POOL
    }

    /** Longer than any run. */
    static final long PATIENT = 36_000 * Run.SECOND;

    final Kind kind;
    final boolean isHttp2;
    final long headerTimeout;
    final long idleTimeout;
    final long clientIdleTimeout;
    final int maxBodyBytes;
    /** Slow handlers make the server queue its requests. */
    final boolean hasSlowHandlers;

    final boolean limitsConnections;

    private final World world;
    private final Network network;
    /** Null in clear text. */
    private final TlsProvider provider;

    Setting(World world, Network network) {
        this.world = world;
        this.network = network;
        int roll = world.between(0, 199);
        kind = roll < 1 ? Kind.SMALL_POOL : roll < 5 ? Kind.SILENT_SERVER : roll < 20 ? Kind.FULL_POOL : Kind.MIXED;
        isHttp2 = world.chance(50);
        provider = world.chance(kind == Kind.SMALL_POOL ? 50 : 25) ? world.anyOf(List.of(TlsProvider.values())) : null;
        boolean isImpatient = kind == Kind.MIXED && world.chance(25);
        headerTimeout = isImpatient ? world.between(100, 2_000) * Run.MILLI : PATIENT;
        idleTimeout = isImpatient ? world.between(100, 2_000) * Run.MILLI : PATIENT;
        clientIdleTimeout = (1 + world.upTo(30_000)) * Run.MILLI;
        hasSlowHandlers = kind != Kind.SILENT_SERVER && world.chance(10);
        limitsConnections = kind == Kind.MIXED && world.chance(10);

        network.bufferBytes = isCrowded() ? 8_192 + world.upTo(60_000) : 64 + world.upTo(200_000);
        network.splitPercent = world.anyOf(List.of(0, 20, 70));
        network.maxDelayNanos = world.chance(50) ? 0 : world.upTo(5_000_000);
        network.dropsConnects = kind == Kind.SILENT_SERVER && world.chance(30);
        maxBodyBytes = Math.min(network.bufferBytes * 16, world.chance(15) ? Body.MAX_BYTES : 20_000);
    }

    boolean isCrowded() {
        return kind == Kind.SILENT_SERVER || kind == Kind.SMALL_POOL;
    }

    /** Whether the pool is large, so that users may take buffers of their own. */
    boolean hasMemoryToSpare() {
        return kind == Kind.MIXED || kind == Kind.SILENT_SERVER;
    }

    boolean isSecure() {
        return provider != null;
    }

    boolean neverConnects() {
        return network.dropsConnects;
    }

    String url() {
        return (isSecure() ? "https" : "http") + "://127.0.0.1:" + Network.ADDRESS.getPort() + "/";
    }

    HttpServer.Builder applyTo(HttpServer.Builder server) {
        // The date would change the size of a compressed head.
        server.dateHeader(false)
                .http2PriorKnowledge(isHttp2 || world.chance(30))
                .headerTimeout(Duration.ofNanos(headerTimeout))
                .idleTimeout(Duration.ofNanos(idleTimeout));
        if (isSecure()) {
            server.tls(Keys.server(provider)
                    .handshakeTimeout(Duration.ofNanos(headerTimeout))
                    .build());
        }
        if (limitsConnections) {
            server.maxConnections(world.between(1, 2));
        }
        if (world.chance(20)) {
            server.maxConcurrentStreams(world.between(1, 3));
        }
        chooseWindows(server::http2StreamWindow, server::http2ConnectionWindow);
        return server;
    }

    HttpClient.Builder applyTo(HttpClient.Builder client) {
        client.proxySelector(ProxySelector.of(null))
                .http2(isHttp2)
                .http2PriorKnowledge(isHttp2)
                .connectTimeout(Duration.ofNanos(PATIENT))
                .idleTimeout(Duration.ofNanos(clientIdleTimeout));
        if (isSecure()) {
            client.tls(Keys.client(provider)
                    .protocols(world.chance(70) ? "TLSv1.3" : "TLSv1.2")
                    .build());
        }
        // Handshakes cost the most, so TLS gets few connections.
        if (kind != Kind.SMALL_POOL && world.chance(isSecure() ? 90 : 40)) {
            client.maxConnections(world.between(1, 2));
        }
        chooseWindows(client::http2StreamWindow, client::http2ConnectionWindow);
        return client;
    }

    private void chooseWindows(IntConsumer stream, IntConsumer connection) {

        if (world.chance(30)) {
            stream.accept(16_384 + world.upTo(300_000));
        }
        if (world.chance(20)) {
            connection.accept(65_535 + world.upTo(300_000));
        }
    }

    @Override
    public String toString() {
        return kind + (isHttp2 ? ", HTTP/2" : ", HTTP/1.1") + ", TLS " + provider + ", socket buffers "
                + network.bufferBytes + ", timeouts " + List.of(headerTimeout, idleTimeout, clientIdleTimeout);
    }
}
