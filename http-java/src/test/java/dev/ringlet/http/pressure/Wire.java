package dev.ringlet.http.pressure;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpHandler;
import dev.ringlet.http.HttpServer;
import dev.ringlet.tls.TlsProvider;
import java.time.Duration;

/** An HTTP version, in clear text or over TLS. */
enum Wire {
    HTTP1(false, false),
    HTTP2(true, false),
    HTTP1_TLS(false, true),
    HTTP2_TLS(true, true);

    static final Duration LONG = Duration.ofHours(1);

    final boolean isHttp2;
    final boolean isTls;

    Wire(boolean isHttp2, boolean isTls) {
        this.isHttp2 = isHttp2;
        this.isTls = isTls;
    }

    /** Its timeouts are longer than a test waits, so that none of them can end a hang. */
    HttpServer.Builder server(RingRuntime runtime, HttpHandler handler) {
        HttpServer.Builder builder = HttpServer.builder(handler)
                .runtime(runtime)
                .http2PriorKnowledge(isHttp2)
                .headerTimeout(LONG)
                .idleTimeout(LONG);
        return isTls ? builder.tls(Keys.config(TlsProvider.JDK)) : builder;
    }

    HttpClient.Builder client(RingRuntime runtime) {
        HttpClient.Builder builder = HttpClient.builder()
                .runtime(runtime)
                .http2(isHttp2)
                .http2PriorKnowledge(isHttp2)
                .connectTimeout(LONG)
                .idleTimeout(LONG);
        return isTls ? builder.tls(Keys.config(TlsProvider.JDK)) : builder;
    }

    String url(int port, String target) {
        return (isTls ? "https://localhost:" : "http://127.0.0.1:") + port + target;
    }
}
