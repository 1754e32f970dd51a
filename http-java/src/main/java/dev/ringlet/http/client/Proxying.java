package dev.ringlet.http.client;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.RequestHead;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One way to an origin: directly, or through an HTTP proxy. Immutable.
 *
 * @param host where the socket goes; by name if the proxy has one, so that a proxy that moves is found again
 * @param address the proxy's, or null if there is none
 * @param isTunnel true if CONNECT opens a way to the origin, and false if a proxy forwards each request
 */
public record Proxying(
        String host,
        int port,
        @Nullable InetSocketAddress address,
        boolean isTunnel,
        @Nullable String authorization) {
    public static final String AUTHORIZATION = "Proxy-Authorization";

    /** Returns the ways to try, at least one. */
    static List<Proxying> choose(ClientSettings settings, Route route) throws IOException {
        Proxying direct = new Proxying(route.host(), route.port(), null, false, null);
        if (route.unixSocket() != null || !(selector(settings) instanceof ProxySelector selector)) {
            return List.of(direct);
        }
        boolean isTunnel = route.isSecure() || route.isUpgrade() || settings.http2PriorKnowledge;
        String secret = route.proxyAuthorization() instanceof String own ? own : settings.proxyAuthorization;
        List<Proxying> ways = new ArrayList<>(1);
        for (Proxy proxy : selector.select(uri(route))) {
            if (proxy.type() == Proxy.Type.DIRECT) {
                ways.add(direct);
            } else if (proxy.type() == Proxy.Type.HTTP && proxy.address() instanceof InetSocketAddress address) {
                ways.add(new Proxying(address.getHostString(), address.getPort(), address, isTunnel, secret));
            } else if (ways.isEmpty()) {
                throw new IOException("Only HTTP proxies are supported, but " + route + " is behind " + proxy);
            } else {
                // What follows was meant for when this one is down.
                break;
            }
        }
        return ways.isEmpty() ? List.of(direct) : ways;
    }

    boolean isDirect() {
        return address == null;
    }

    void reportFailure(ClientSettings settings, Route route, IOException failure) {
        if (address != null && selector(settings) instanceof ProxySelector selector) {
            selector.connectFailed(uri(route), address, failure);
        }
    }

    /** Returns a request as it is sent on a connection that goes this way. */
    RequestHead rewrite(RequestHead head, Url url) {
        if (isDirect() || isTunnel) {
            return head;
        }
        Headers headers = Request.copy(head.headers());
        return head.with(
                "http://" + url.authority() + head.target(),
                authorization == null ? headers : headers.add(AUTHORIZATION, authorization));
    }

    @Override
    public String toString() {
        return "the proxy " + Url.bracketed(host) + ":" + port;
    }

    private static @Nullable ProxySelector selector(ClientSettings settings) {
        return settings.proxies instanceof ProxySelector own ? own : ProxySelector.getDefault();
    }

    private static URI uri(Route route) {
        return URI.create((route.isSecure() ? "https://" : "http://") + route + "/");
    }
}
