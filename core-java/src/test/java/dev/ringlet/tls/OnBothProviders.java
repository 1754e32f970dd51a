package dev.ringlet.tls;

import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.BufferPool;
import dev.ringlet.testing.Authority;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** The base of tests that demand one outcome from either provider in either role, in both versions of TLS. */
@ParameterizedClass(name = "{0} client, {1} server, {2}")
@MethodSource("combinations")
abstract class OnBothProviders {
    @Parameter(0)
    TlsProvider clientProvider;

    @Parameter(1)
    TlsProvider serverProvider;

    @Parameter(2)
    String protocol;

    private final long buffersBefore = BufferPool.buffersInUse();

    static List<Arguments> combinations() {
        List<Arguments> all = new ArrayList<>();
        for (TlsProvider client : TlsProvider.values()) {
            for (TlsProvider server : TlsProvider.values()) {
                all.add(Arguments.of(client, server, "TLSv1.2"));
                all.add(Arguments.of(client, server, "TLSv1.3"));
            }
        }
        return all;
    }

    static TlsConfig.Builder config(TlsProvider provider, Authority trusted) {
        return TlsConfig.builder().provider(provider).pemTrust(trusted.root()).handshakeTimeout(Duration.ofMinutes(1));
    }

    final TlsConfig.Builder client(Authority trusted) {
        return config(clientProvider, trusted).protocols(protocol);
    }

    final TlsConfig.Builder server(Authority trusted, Authority.Issued shown) {
        return shown.addTo(config(serverProvider, trusted));
    }

    @AfterEach
    final void everyBufferIsBack() {
        assertTrue(BufferPool.buffersInUse() <= buffersBefore, "buffers were left unfreed");
    }
}
