package dev.ringlet.http.client;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.Windows;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.tls.TlsConfig;
import java.net.ProxySelector;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** What a client's builder has collected. Null stands for a default. Immutable. */
public record ClientSettings(
        @Nullable RingRuntime runtime,
        @Nullable TlsConfig tls,
        boolean http2,
        boolean http2PriorKnowledge,
        @Nullable ProxySelector proxies,
        @Nullable String proxyAuthorization,
        SocketOptions socketOptions,
        int maxConnections,
        int maxWaitingCalls,
        HeadLimits limits,
        Windows windows,
        Duration idleTimeout) {}
