package dev.ringlet.http;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.ServerSettings;
import dev.ringlet.http.internal.Settings;
import dev.ringlet.http.server.ServerCounters;
import dev.ringlet.http.server.Service;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.net.SocketServer;
import dev.ringlet.tls.TlsConfig;
import java.io.IOException;
import java.net.BindException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * An HTTP/1.1 and HTTP/2 server on one address, which serves on every loop of a runtime. Any thread may use it.
 *
 * {@snippet :
 * HttpServer server = HttpServer.builder(exchange -> exchange.respond(200, "Hello, World!"))
 *         .start(new InetSocketAddress("127.0.0.1", 8080));
 * }
 */
public final class HttpServer implements AsyncCloseable {
    // How long after its grace a stop still waits for a loop that a handler is blocking.
    private static final long BLOCKED_LOOP_MILLIS = 1000;

    private final ServerCounters counters;
    private final SocketServer<?> acceptor;

    private HttpServer(ServerCounters counters, SocketServer<?> acceptor) {
        this.counters = counters;
        this.acceptor = acceptor;
    }

    /** Returns a builder with the default settings. */
    public static Builder builder(HttpHandler handler) {
        return new Builder(Objects.requireNonNull(handler, "handler"));
    }

    /** Returns the address that the server is bound to, with the port that the system chose. */
    public SocketAddress localAddress() {
        return acceptor.localAddress();
    }

    /**
     * Returns the port that the server is bound to.
     *
     * @throws IllegalStateException if it listens on a Unix socket
     */
    public int port() {
        if (localAddress() instanceof InetSocketAddress address) {
            return address.getPort();
        }
        throw new IllegalStateException(this + " has no port");
    }

    /** Returns the server's counters. */
    public HttpServerSnapshot snapshot() {
        return new HttpServerSnapshot(counters);
    }

    /**
     * Stops accepting, closes idle connections, and gives the requests that have arrived {@code grace} to finish. It
     * then cancels the rest and closes their connections. It completes when every socket is closed, or a second after
     * the grace if a loop is blocked, and cannot be cancelled. A shutdown of the runtime does the same.
     */
    public Operation<@Nullable Void> submitShutdown(Duration grace, Completion<@Nullable Void> completion) {
        Objects.requireNonNull(completion, "completion");
        CompletableFuture<@Nullable Void> over = new CompletableFuture<>();
        acceptor.submitShutdown(grace, (_, _) -> over.complete(null));
        var _ = over.thenRun(() -> completion.complete(null, null));
        if (Deadline.isFinite(grace)) {
            var _ = over.completeOnTimeout(null, grace.toMillis() + BLOCKED_LOOP_MILLIS, TimeUnit.MILLISECONDS);
        }
        return Operation.<@Nullable Void>finished();
    }

    /** The future form of {@link #submitShutdown}. */
    public IoFuture<@Nullable Void> shutdownAsync(Duration grace) {
        return IoFuture.<@Nullable Void>start(done -> submitShutdown(grace, done));
    }

    /** Returns a stage that is done once the server has closed, by its own methods or with its runtime. */
    public CompletableFuture<@Nullable Void> closed() {
        return acceptor.closed();
    }

    /** Shuts down with no grace. */
    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        return submitShutdown(Duration.ZERO, completion);
    }

    /** Shuts down with no grace. Off a loop, it waits as {@link #submitShutdown} does. */
    @Override
    public void close() {
        IoFuture<@Nullable Void> closing = closeAsync();
        if (EventLoop.current() == null) {
            closing.join();
        }
    }

    @Override
    public String toString() {
        return "HttpServer[" + localAddress() + "]";
    }

    /** The settings of a server. Not thread-safe. It may start several servers, which do not see later changes. */
    public static final class Builder {
        private static final ThreadFactory VIRTUAL_THREADS =
                Thread.ofVirtual().name("ringlet-http").factory();

        private final HttpHandler handler;
        private final ServerSettings settings = new ServerSettings();

        private Builder(HttpHandler handler) {
            this.handler = handler;
        }

        /** Sets the loops that serve. The default is {@link RingRuntime#shared()}. The server never closes them. */
        public Builder runtime(RingRuntime runtime) {
            settings.runtime = Objects.requireNonNull(runtime, "runtime");
            return this;
        }

        /** Serves HTTPS. Unless the configuration names its own ALPN protocols, the server offers those it speaks. */
        public Builder tls(TlsConfig config) {
            settings.tls = Objects.requireNonNull(config, "config");
            return this;
        }

        /**
         * Runs each handler on this executor, where it may block, and where its return ends the response. The server never
         * closes the executor, and calls its {@code execute} on a loop, so that must not block. If it refuses, the client
         * gets a 503.
         *
         * <p>A request that is {@linkplain HttpExchange#onCancel cancelled} while it waits does not reach the handler. A
         * client that leaves does not interrupt a running handler, whose reads and writes fail. A stop interrupts it once
         * the grace is over.
         *
         * @see RingRuntime#newBlockingExecutor(String, int)
         */
        public Builder executor(Executor executor) {
            settings.executor = Objects.requireNonNull(executor, "executor");
            return this;
        }

        /** Sets an {@link #executor} that gives each handler a virtual thread, or with false, runs handlers on the loops. */
        public Builder virtualThreads(boolean enabled) {
            settings.executor =
                    enabled ? task -> VIRTUAL_THREADS.newThread(task).start() : null;
            return this;
        }

        /** Limits the open connections. Further clients wait to be accepted. The default is 65,536. */
        public Builder maxConnections(int count) {
            settings.maxConnections = Settings.inRange("maxConnections", count, 1, Integer.MAX_VALUE);
            return this;
        }

        /** Limits the request line; a longer one gets a 414. The default is 8,192. */
        public Builder maxRequestLineBytes(int byteCount) {
            settings.limits = settings.limits.withFirstLineBytes(byteCount);
            return this;
        }

        /** Limits all headers together, and trailers likewise; more get a 431. The default is 16,384. */
        public Builder maxHeaderBytes(int byteCount) {
            settings.limits = settings.limits.withHeaderBytes(byteCount);
            return this;
        }

        /** Limits the number of headers, and of trailers; more get a 431. The default is 100. */
        public Builder maxHeaderCount(int count) {
            settings.limits = settings.limits.withHeaderCount(count);
            return this;
        }

        /** Limits the time from the first byte of a request, or the start of a connection, to the end of its headers. The default is 10 s. */
        public Builder headerTimeout(Duration timeout) {
            settings.headerTimeout = Settings.positive("headerTimeout", timeout);
            return this;
        }

        /** Limits a pause between requests, in a body that is being read, or in the reading of a response. The default is 60 s. */
        public Builder idleTimeout(Duration timeout) {
            settings.idleTimeout = Settings.positive("idleTimeout", timeout);
            return this;
        }

        /**
         * Sets how long a call may send nothing once its client has closed, before it is {@linkplain
         * HttpExchange#onCancel cancelled}. By default that is 500 ms for GET and HEAD, and other calls are left to
         * finish. A value that is set holds for every method, and with {@code ChronoUnit.FOREVER}'s duration only a stop
         * cancels a call.
         */
        public Builder disconnectGrace(Duration grace) {
            if (grace.isNegative()) {
                throw new IllegalArgumentException("disconnectGrace must not be negative, but is " + grace);
            }
            settings.disconnectGrace = grace;
            settings.cancelsEveryMethod = true;
            return this;
        }

        /** Turns HTTP/2 on or off. It is on by default, for clients that ask for it through ALPN. */
        public Builder http2(boolean enabled) {
            settings.http2 = enabled;
            return this;
        }

        /** Also serves HTTP/2 in clear text, to clients that start with it. It is off by default. */
        public Builder http2PriorKnowledge(boolean enabled) {
            settings.http2PriorKnowledge = enabled;
            return this;
        }

        /** Limits the requests that an HTTP/2 connection may have in progress. The default is 100. */
        public Builder maxConcurrentStreams(int count) {
            settings.maxConcurrentStreams = Settings.inRange("maxConcurrentStreams", count, 1, 65_536);
            return this;
        }

        /**
         * Fixes how much of a body an HTTP/2 peer may send ahead of its reader, from 16 KiB up. By default that starts at 128 KiB, or less if
         * memory is short, and grows to 4 MiB while the reader keeps up.
         */
        public Builder http2StreamWindow(int byteCount) {
            settings.windows = settings.windows.withStream(byteCount);
            return this;
        }

        /**
         * Fixes how many bytes of all its bodies an HTTP/2 peer may have on their way, from 65,535 up. By default that starts at
         * 256 KiB, and grows to 16 MiB with the streams.
         */
        public Builder http2ConnectionWindow(int byteCount) {
            settings.windows = settings.windows.withConnection(byteCount);
            return this;
        }

        /** Sets whether a response without a {@code Date} header gets one. It does by default. */
        public Builder dateHeader(boolean enabled) {
            settings.dateHeader = enabled;
            return this;
        }

        /**
         * Binds, and completes once the server accepts. It fails with {@link BindException} if the address is taken.
         *
         * @param address an {@link InetSocketAddress}, where port 0 picks a free port, or a {@link
         *     UnixDomainSocketAddress}, whose file is deleted when the server stops
         */
        public Operation<HttpServer> submitStart(SocketAddress address, Completion<HttpServer> completion) {
            Objects.requireNonNull(completion, "completion");
            Service service = new Service(call -> handler.handle(new HttpExchange(call)), settings);
            Operation<?> binding = service.submitStart(
                    address,
                    (acceptor, failure) -> completion.complete(
                            acceptor == null ? null : new HttpServer(service.counters, acceptor), failure));
            return new Operation<>() {
                @Override
                public void cancel() {
                    binding.cancel();
                }

                @Override
                public void giveBack(HttpServer server) {
                    server.submitClose((_, _) -> {});
                }
            };
        }

        /** The future form of {@link #submitStart}. */
        public IoFuture<HttpServer> startAsync(SocketAddress address) {
            return IoFuture.start(done -> submitStart(address, done));
        }

        /** The blocking form of {@link #submitStart}, which a loop must not call. */
        public HttpServer start(SocketAddress address) throws IOException {
            return Blocking.<HttpServer>await(done -> submitStart(address, done));
        }
    }
}
