package dev.ringlet.http.client;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.RequestHead;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.URI;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How a route goes through an HTTP proxy. Immutable.
 *
 * @param isTunnel true if CONNECT opens a way to the origin, and false if the proxy forwards each request
 */
public record Proxying(
        InetSocketAddress address,
        boolean isTunnel,
        @Nullable String authorization) {
    public static final String AUTHORIZATION = "Proxy-Authorization";

    /** Returns null for a direct route. */
    static @Nullable Proxying choose(ClientSettings settings, Route route) throws IOException {
        ProxySelector selector = settings.proxies instanceof ProxySelector own ? own : ProxySelector.getDefault();
        if (selector == null || route.unixSocket() != null) {
            return null;
        }
        List<Proxy> proxies = selector.select(URI.create((route.isSecure() ? "https://" : "http://") + route + "/"));
        Proxy proxy = proxies.isEmpty() ? Proxy.NO_PROXY : proxies.getFirst();
        return switch (proxy.type()) {
            case DIRECT -> null;
            case HTTP ->
                new Proxying(
                        (InetSocketAddress) proxy.address(),
                        route.isSecure() || route.isUpgrade() || settings.http2PriorKnowledge,
                        route.proxyAuthorization() instanceof String own ? own : settings.proxyAuthorization);
            case SOCKS ->
                throw new IOException("Only HTTP proxies are supported, but " + route + " is behind " + proxy);
        };
    }

    /** Returns a request as it is sent on a connection to the proxy. */
    RequestHead rewrite(RequestHead head, Url url) {
        if (isTunnel) {
            return head;
        }
        Headers headers = Request.copy(head.headers());
        return new RequestHead(
                head.method(),
                head.scheme(),
                head.authority(),
                "http://" + url.authority() + head.target(),
                head.version(),
                authorization == null ? headers : headers.add(AUTHORIZATION, authorization),
                head.bodyLength(),
                false);
    }

    @Override
    public String toString() {
        return "the proxy " + Url.bracketed(address.getHostString()) + ":" + address.getPort();
    }
}
