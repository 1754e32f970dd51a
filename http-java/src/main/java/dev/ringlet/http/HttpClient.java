package dev.ringlet.http;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.http.client.Call;
import dev.ringlet.http.client.ClientSettings;
import dev.ringlet.http.client.Fetch;
import dev.ringlet.http.client.Pools;
import dev.ringlet.http.client.Request;
import dev.ringlet.http.client.Response;
import dev.ringlet.http.internal.Settings;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.tls.TlsConfig;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ProxySelector;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.stream.Stream;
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
 * <p>A request is sent again only if the server has said that it did not process it, or if its method is idempotent and a
 * pooled connection turned out to be closed. {@linkplain Builder#followRedirects Redirects} and {@linkplain Builder#gzip gzip}
 * are off by default.
 */
public final class HttpClient implements AsyncCloseable {
    private final Pools pools;
    private final List<ClientListener> clientListeners;

    private HttpClient(ClientSettings settings, List<ClientListener> clientListeners) {
        this.clientListeners = clientListeners;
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
        Operation<Response> call =
                withListeners(request, (sent, listeners) -> Call.submit(pools, sent, listeners, onHead));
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
     * The blocking form of {@link #submitSend}, for virtual and platform threads.
     *
     * @throws java.io.InterruptedIOException if the thread is interrupted, which cancels the call and stays set
     * @throws IllegalStateException on a loop, before anything is sent
     */
    public ClientResponse send(ClientRequest request) throws IOException {
        return Blocking.<ClientResponse>await(done -> submitSend(request, done));
    }

    /**
     * As {@link #submitSend}, but completes when the call is over, with the whole body. It also fails if the body is cut,
     * or is over {@linkplain Builder#maxFetchBytes the limit}.
     */
    public Operation<FullResponse> submitFetch(ClientRequest request, Completion<FullResponse> completion) {
        Fetch<FullResponse> fetch = new Fetch<>(pools.settings.maxFetchBytes, FullResponse::new, completion);
        return withListeners(request, (sent, listeners) -> fetch.start(pools, sent, listeners));
    }

    /** The future form of {@link #submitFetch}. */
    public IoFuture<FullResponse> fetchAsync(ClientRequest request) {
        return IoFuture.start(done -> submitFetch(request, done));
    }

    /** The blocking form of {@link #submitFetch}. It throws as {@link #send} does. */
    public FullResponse fetch(ClientRequest request) throws IOException {
        return Blocking.<FullResponse>await(done -> submitFetch(request, done));
    }

    private <T> T withListeners(ClientRequest request, BiFunction<Request, List<CallListener>, T> submit) {
        if (clientListeners.isEmpty()) {
            return submit.apply(request.inside, List.of());
        }
        List<CallListener> listeners = new ArrayList<>(1);
        try {
            ClientRequest sent = request;
            for (ClientListener listener : clientListeners) {
                Headers moreHeaders = new Headers();
                if (listener.started(sent, moreHeaders) instanceof CallListener ofCall) {
                    listeners.add(ofCall);
                }
                sent = sent.with(moreHeaders);
            }
            return submit.apply(sent.inside, listeners);
        } catch (RuntimeException refusal) {
            listeners.forEach(listener -> listener.ended(0, refusal, 0));
            throw refusal;
        }
    }

    /**
     * Returns the loop on which a call made now would run: the calling thread's, or else one of the client's runtime. A
     * call from off the loops goes to another if a task holds that one.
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
        private final List<ClientListener> listeners = new ArrayList<>();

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
         * its answers are tried in turn, up to the first SOCKS proxy, which is not supported. The default is the JVM's, which reads {@code http.proxyHost} and its kin. {@code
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

        /**
         * Adds a header to each {@code CONNECT}, which opens a tunnel through the proxy. The origin never sees it.
         *
         * @throws IllegalArgumentException for {@code Host} and the headers that frame a body, and as {@link Headers#add} does
         */
        public Builder proxyConnectHeader(String name, String value) {
            if (Stream.of("Host", "Content-Length", "Transfer-Encoding").anyMatch(name::equalsIgnoreCase)) {
                throw new IllegalArgumentException(name + " cannot be set for CONNECT");
            }
            settings.tunnelHeaders = Request.copy(settings.tunnelHeaders).add(name, value);
            return this;
        }

        /**
         * Follows up to this many redirects for each call, and fails it with {@link java.net.ProtocolException} at one more.
         * The default is 0, with which the caller gets the redirect itself.
         *
         * <p>A POST becomes a GET after 301 or 302, and any method but HEAD after 303. Another origin gets only the standard
         * headers that describe the body or the wanted response, so no credentials or cookies. The caller gets a redirect
         * that cannot be followed: to another scheme, from HTTPS to HTTP, or with a streamed body of which over 64 KiB were sent.
         */
        public Builder followRedirects(int maxCount) {
            settings.maxRedirects = Settings.inRange("followRedirects", maxCount, 0, 1000);
            return this;
        }

        /** Lets a redirect lead from HTTPS to HTTP, where anyone on the way can read the request. The default is off. */
        public Builder redirectsToHttp(boolean on) {
            settings.redirectsMayLeaveHttps = on;
            return this;
        }

        /**
         * Asks for gzip, and unpacks it as it is read, unless the request has its own {@code Accept-Encoding} or a {@code
         * Range}. Such a response has no {@code Content-Encoding} or {@code Content-Length}, and the limits on its body count
         * the unpacked size. The default is off.
         */
        public Builder gzip(boolean on) {
            settings.gzip = on;
            return this;
        }

        /** Adds a listener, which sees each call after those that were added before it. */
        public Builder listener(ClientListener listener) {
            listeners.add(Objects.requireNonNull(listener, "listener"));
            settings.hasListeners = true;
            return this;
        }

        /** Replaces the options of TCP sockets, with their local address and resolver. The default is keep-alive on. */
        public Builder socketOptions(SocketOptions options) {
            settings.socketOptions = Objects.requireNonNull(options, "options");
            return this;
        }

        /** Limits each loop's connections to one origin, but for upgraded ones and those of HTTP/2 that take no new calls. More calls wait. The default is 1,024. */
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
         * body. The default is 60 seconds, but no limit on the body of a {@code text/event-stream}. A value that is set holds
         * for those too.
         */
        public Builder pauseTimeout(Duration timeout) {
            settings.timeouts = settings.timeouts.withPause(timeout);
            settings.isPauseTimeoutChosen = true;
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

        /**
         * Gives a connection no new calls once it is this old, so that a busy client looks its host up again. Calls in
         * progress finish on it. The default is no limit.
         */
        public Builder maxConnectionAge(Duration age) {
            settings.maxConnectionAge = Settings.positive("maxConnectionAge", age);
            return this;
        }

        /**
         * Pings an HTTP/2 connection on which nothing has come for this long, and closes it if nothing comes for as long again.
         * The default is no pings, since some servers close a connection that sends many.
         */
        public Builder http2PingInterval(Duration interval) {
            settings.pingInterval = Settings.positive("http2PingInterval", interval);
            return this;
        }

        /** Returns a client. It starts no thread and opens nothing until its first call. */
        public HttpClient build() {
            return new HttpClient(settings.copy(), List.copyOf(listeners));
        }
    }
}
