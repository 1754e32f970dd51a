package dev.ringlet.http.client;

import dev.ringlet.BlockingExecutor;
import dev.ringlet.RingRuntime;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.tls.TlsConfig;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** A client's TLS settings, with the ALPN names of HTTP. The default ones are made at first use. Any thread may use it. */
final class ClientTls {
    private final Map<RingRuntime, BlockingExecutor> loaders = new ConcurrentHashMap<>();
    private volatile @Nullable Offers offers;

    private record Offers(TlsConfig both, TlsConfig http1) {
        Offers(TlsConfig.Builder builder) {
            this(
                    // The timeout for connecting covers the handshake.
                    builder.handshakeTimeout(Duration.ofDays(1))
                            .applicationProtocols("h2", "http/1.1")
                            .build(),
                    builder.applicationProtocols("http/1.1").build());
        }
    }

    ClientTls(@Nullable TlsConfig own) {
        offers = own == null ? null : new Offers(own.toBuilder());
    }

    /** Returns null until {@link #submitLoad} has run. */
    @Nullable
    TlsConfig get(boolean offersHttp2) {
        return offers instanceof Offers known ? choose(known, offersHttp2) : null;
    }

    /** Reads the JVM's trusted certificates, which is too slow for a loop, and must not wait behind users' calls. */
    Operation<TlsConfig> submitLoad(RingRuntime runtime, boolean offersHttp2, Completion<TlsConfig> completion) {
        return loaders.computeIfAbsent(runtime, _ -> runtime.newBlockingExecutor("trust", 1, Integer.MAX_VALUE))
                .submitCall(() -> load(offersHttp2), completion);
    }

    private synchronized TlsConfig load(boolean offersHttp2) {
        Offers known = offers;
        if (known == null) {
            known = new Offers(TlsConfig.builder());
            offers = known;
        }
        loaders.clear();
        return choose(known, offersHttp2);
    }

    private static TlsConfig choose(Offers offers, boolean offersHttp2) {
        return offersHttp2 ? offers.both : offers.http1;
    }
}
