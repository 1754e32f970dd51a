package dev.ringlet.http.client;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.Settings;
import dev.ringlet.net.SocketOptions;
import java.net.ProxySelector;
import java.net.StandardSocketOptions;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The settings of a client. Its builder fills them in, and gives each client a copy that nobody changes. */
public final class ClientSettings extends Settings<ClientSettings> {
    public @Nullable ProxySelector proxies;
    public @Nullable String proxyAuthorization;
    public SocketOptions socketOptions = SocketOptions.none().with(StandardSocketOptions.SO_KEEPALIVE, true);
    public Timeouts timeouts = new Timeouts(Duration.ofSeconds(10), Duration.ofSeconds(60), Timeouts.NEVER);
    public Duration idleTimeout = Duration.ofSeconds(30);
    public Duration maxConnectionAge = Timeouts.NEVER;
    public Duration pingInterval = Timeouts.NEVER;
    public Headers tunnelHeaders = new Headers();
    public boolean isPauseTimeoutChosen;
    public boolean hasListeners;
    public boolean gzip;
    public boolean redirectsMayLeaveHttps;
    public int maxRedirects;
    public int maxConnections = 1024;
    public int maxWaitingCalls = 65_536;
    public int maxFetchBytes = 256 << 20;

    public ClientSettings() {
        limits = limits.withHeaderBytes(256 * 1024).withHeaderCount(1000);
    }
}
