package dev.ringlet.http;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.http.client.Call;
import dev.ringlet.http.client.ClientSettings;
import dev.ringlet.http.client.Fetch;
import dev.ringlet.http.client.Pools;
import dev.ringlet.http.client.Response;
import dev.ringlet.http.internal.Settings;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.tls.TlsConfig;
import java.net.InetSocketAddress;
import java.net.ProxySelector;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A client for HTTP/1.1 and HTTP/2. Any thread may use it, and one serves a whole program. Each loop has its own
 * connections, so a call made on a loop is sent, read and completed there.
 *
 * {@snippet :
 * try (HttpClient client = HttpClient.builder().build()) {
 *     System.out.println(client.fetchAsync(ClientRequest.get("http://127.0.0.1:8080/")).join().text());
 * }
 * }
 *
 * <p>A request is sent a second time only if the server has said that it did not process it, or if its method is
 * idempotent and a pooled connection turned out to be closed. Redirects are not followed, and bodies are not
 * decompressed.
 */
public final class HttpClient implements AsyncCloseable {
    private final Pools pools;

    private HttpClient(ClientSettings settings) {
        pools = new Pools(settings);
    }

    /** Returns a builder with the default settings. */
    public static Builder builder() {
        return new Builder();
    }

    /**
     * Sends a request, and completes with the response as soon as its head has come. The caller must close that, or read
     * its body to the end. Any status is a success.
     *
     * <p>It fails with {@link ClientTimeoutException}; with {@link java.net.ProtocolException} if the response is
     * malformed; with the I/O error of the connection or of the body's reader; or with {@link
     * java.util.concurrent.RejectedExecutionException} if too many calls are waiting. A cancel frees the call's stream or
     * connection, also after the head has come.
     *
     * @throws java.util.concurrent.RejectedExecutionException off a loop, if the client's runtime is closed
     */
    public Operation<ClientResponse> submitSend(ClientRequest request, Completion<ClientResponse> completion) {
        Guard<ClientResponse> guard = new Guard<>(completion);
        Completion<Response> onHead = guard.then(response -> guard.complete(new ClientResponse(response), null));
        Call call = new Call(pools, request.inside, onHead).start();
        return new Operation<>() {
            @Override
            public void cancel() {
                call.cancel();
            }

            @Override
            public void giveBack(ClientResponse unwanted) {
                unwanted.close();
            }
        };
    }

    /** The future form of {@link #submitSend}. */
    public IoFuture<ClientResponse> sendAsync(ClientRequest request) {
        return IoFuture.start(done -> submitSend(request, done));
    }

    /**
     * As {@link #submitSend}, but completes when the call is over, with the whole body. It also fails if the body is cut,
     * or is over {@linkplain Builder#maxFetchBytes the limit}.
     */
    public Operation<FullResponse> submitFetch(ClientRequest request, Completion<FullResponse> completion) {
        return new Fetch<>(pools.settings.maxFetchBytes, FullResponse::new, completion).start(pools, request.inside);
    }

    /** The future form of {@link #submitFetch}. */
    public IoFuture<FullResponse> fetchAsync(ClientRequest request) {
        return IoFuture.start(done -> submitFetch(request, done));
    }

    /**
     * Returns the loop on which a call made now would run: the calling thread's, or else one of the client's runtime.
     *
     * @throws java.util.concurrent.RejectedExecutionException off a loop, if that runtime is closed
     */
    public EventLoop loop() {
        return pools.loop();
    }

    /** Returns the counters. It involves no loop. */
    public ClientSnapshot snapshot() {
        return new ClientSnapshot(pools.counters);
    }

    /** Closes every connection. Calls in progress, and later ones, fail. The runtime stays open. */
    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        var _ = pools.close().thenRun(() -> completion.complete(null, null));
        return Operation.<@Nullable Void>finished();
    }

    /**
     * Collects settings, on one thread at a time. A bad value throws {@link IllegalArgumentException} at once. A timeout of
     * {@code ChronoUnit.FOREVER.getDuration()} never passes.
     */
    public static final class Builder {

        private final ClientSettings settings = new ClientSettings();

        private Builder() {}

        /** Sets the runtime for calls that are made off a loop. The default is the shared one. */
        public Builder runtime(RingRuntime loops) {
            settings.runtime = Objects.requireNonNull(loops, "runtime");
            return this;
        }

        /**
         * Sets the certificates and rules for {@code https}. The client sets the ALPN names itself. The default trusts
         * what the JVM trusts, and verifies host names.
         */
        public Builder tls(TlsConfig config) {
            settings.tls = Objects.requireNonNull(config, "config");
            return this;
        }

        /** Sets whether HTTP/2 is used where a server offers it through ALPN, as it is by default. */
        public Builder http2(boolean on) {
            settings.http2 = on;
            return this;
        }

        /** Speaks HTTP/2 to {@code http} URLs too, which only servers that expect it understand. The default is off. */
        public Builder http2PriorKnowledge(boolean on) {
            settings.http2PriorKnowledge = on;
            return this;
        }

        /** As {@link HttpServer.Builder#http2StreamWindow}, for responses. */
        public Builder http2StreamWindow(int byteCount) {
            settings.windows = settings.windows.withStream(byteCount);
            return this;
        }

        /** As {@link HttpServer.Builder#http2ConnectionWindow}, for responses. */
        public Builder http2ConnectionWindow(int byteCount) {
            settings.windows = settings.windows.withConnection(byteCount);
            return this;
        }

        /** Sends every call through this HTTP proxy. */
        public Builder proxy(InetSocketAddress address) {
            return proxySelector(ProxySelector.of(Objects.requireNonNull(address, "address")));
        }

        /**
         * Sets what chooses the proxy for an origin. It is asked on a loop when that has no connection to the origin, and
         * its first answer counts. The default is the JVM's, which reads {@code http.proxyHost} and its kin. {@code
         * ProxySelector.of(null)} means no proxy.
         */
        public Builder proxySelector(ProxySelector selector) {
            settings.proxies = Objects.requireNonNull(selector, "selector");
            return this;
        }

        /** Sends Basic authorization to the proxy. */
        public Builder proxyCredentials(String user, String password) {
            if (user.contains(":")) {
                throw new IllegalArgumentException("the proxy's user name can hold no colon");
            }
            settings.proxyAuthorization =
                    ClientRequest.basic(user + ":" + Objects.requireNonNull(password, "password"));
            return this;
        }

        /** Replaces the options of TCP sockets, with their local address and resolver. The default is keep-alive on. */
        public Builder socketOptions(SocketOptions options) {
            settings.socketOptions = Objects.requireNonNull(options, "options");
            return this;
        }

        /** Limits each loop's connections to one origin, upgraded ones aside. More calls wait. The default is 1,024. */
        public Builder maxConnections(int count) {
            settings.maxConnections = Settings.inRange("maxConnections", count, 1, Integer.MAX_VALUE);
            return this;
        }

        /** Limits the calls that wait on each loop for a connection to one origin. More fail. The default is 65,536. */
        public Builder maxWaitingCalls(int count) {
            settings.maxWaitingCalls = Settings.inRange("maxWaitingCalls", count, 1, Integer.MAX_VALUE);
            return this;
        }

        /** Limits the size of a response's headers, and that of its trailers. The default is 256 KiB. */
        public Builder maxHeaderBytes(int byteCount) {
            settings.limits = settings.limits.withHeaderBytes(byteCount);
            return this;
        }

        /** Limits the number of a response's headers, and that of its trailers. The default is 1,000. */
        public Builder maxHeaderCount(int count) {
            settings.limits = settings.limits.withHeaderCount(count);
            return this;
        }

        /** Limits the body that {@link #submitFetch} holds in memory. The default is 256 MiB. */
        public Builder maxFetchBytes(int byteCount) {
            settings.maxFetchBytes = Settings.inRange("maxFetchBytes", byteCount, 1, Integer.MAX_VALUE - 8);
            return this;
        }

        /** Limits the time to resolve the name, connect, pass the proxy and shake hands. The default is 10 seconds. */
        public Builder connectTimeout(Duration timeout) {
            settings.timeouts = settings.timeouts.withConnect(timeout);
            return this;
        }

        /**
         * Limits how long a call waits for the server to take more of the request, to answer, or to send more of the
         * body. The default is no limit.
         */
        public Builder pauseTimeout(Duration timeout) {
            settings.timeouts = settings.timeouts.withPause(timeout);
            return this;
        }

        /** Limits a call from its start until its response's body has been read. The default is no limit. */
        public Builder callTimeout(Duration timeout) {
            settings.timeouts = settings.timeouts.withCall(timeout);
            return this;
        }

        /** Closes a connection that has carried no call for this long. The default is 30 seconds. */
        public Builder idleTimeout(Duration timeout) {
            settings.idleTimeout = Settings.positive("idleTimeout", timeout);
            return this;
        }

        /** Returns a client. It starts no thread and opens nothing until its first call. */
        public HttpClient build() {
            return new HttpClient(settings.copy());
        }
    }
}
