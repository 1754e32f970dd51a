package dev.ringlet.tls;

import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.net.TcpStream;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * A connect or an accept. Before its handshake it may wait for changed PEM files to be read, and an accept on Conscrypt for
 * descriptors. Thread-safe.
 */
final class Opening implements Operation<TlsStream>, DescriptorQueue.Waiter {
    private static final Duration MAX_DESCRIPTOR_WAIT = Duration.ofMinutes(1);

    private final RentStream transport;
    private final TlsConfig config;
    private final Contexts contexts;
    private final @Nullable HostName server;
    private final Completion<TlsStream> caller;
    private final Completion<SSLEngine> onEngine = Completion.onThisLoop(this::engineMade);
    private final AtomicInteger retries = new AtomicInteger();

    // This object's lock guards these. Waiting ends once, by a failure or by the start of the handshake.
    private boolean isWaiting = true;
    private boolean isCancelled;
    private @Nullable Connection connection;

    /** @param server whom a client expects; null for a server */
    Opening(RentStream transport, TlsConfig config, @Nullable HostName server, Completion<TlsStream> completion) {
        this.transport = Objects.requireNonNull(transport, "transport");
        this.config = config;
        this.server = server;
        contexts = config.setup.contexts;
        caller = Completion.onThisLoop(completion);
    }

    Operation<TlsStream> start() {
        CompletableFuture<?> refreshed = contexts.refresh();
        if (refreshed.isDone()) {
            makeEngine();
        } else {
            Completion<Boolean> resume = Completion.onThisLoop((_, _) -> makeEngine());
            var _ = refreshed.thenRun(() -> resume.complete(true, null));
        }
        return this;
    }

    private void makeEngine() {
        if (contexts.isConscrypt && server == null) {
            DescriptorQueue.enter(this);
        } else if (!tryStart()) {
            fail(new SSLException("too many open files: Conscrypt needs two descriptors for each connection"));
        }
    }

    @Override
    public boolean tryStart() {
        // The files may change while it waits for descriptors.
        var _ = contexts.refresh();
        SSLContext context = contexts.current();
        SSLEngine engine;
        try {
            // Sessions are kept for each host and port. A transport that has no port passes 0.
            engine = server == null
                    ? context.createSSLEngine()
                    : context.createSSLEngine(
                            server.text(),
                            transport instanceof TcpStream socket
                                    ? socket.remoteAddress().getPort()
                                    : 0);
        } catch (RuntimeException e) {
            if (Conscrypt.lacksDescriptors(e)) {
                return false;
            }
            onEngine.complete(null, e);
            return true;
        }
        onEngine.complete(engine, null);
        return true;
    }

    @Override
    public boolean giveUpIfDue() {
        if (!TlsStream.isOpen(transport)) {
            fail(new SSLException(transport + " was closed before the TLS handshake"));
        } else if (retries.incrementAndGet() > MAX_DESCRIPTOR_WAIT.dividedBy(DescriptorQueue.RETRY)) {
            fail(new SocketTimeoutException("too many open files: " + transport + " got no descriptors for a minute"));
        }
        synchronized (this) {
            return !isWaiting;
        }
    }

    private void engineMade(@Nullable SSLEngine engine, @Nullable Throwable failure) {
        if (engine == null) {
            fail(new SSLException("TLS failed: " + failure, failure));
            return;
        }
        Function<Link, Engine> prepared;
        try {
            prepared = config.setup.prepare(engine, server);
        } catch (RuntimeException | Error e) {
            engineMade(null, e);
            return;
        }
        if (endWaiting()) {
            handshake(new Connection(transport, prepared, config));
        } else {
            engine.closeOutbound();
        }
    }

    private void handshake(Connection started) {
        started.open(
                (_, failure) -> caller.complete(failure == null ? new TlsStream(transport, started) : null, failure));
        boolean cancelledMeanwhile;
        synchronized (this) {
            connection = started;
            cancelledMeanwhile = isCancelled;
        }
        if (cancelledMeanwhile) {
            cancel();
        }
    }

    @Override
    public void cancel() {
        Connection started;
        synchronized (this) {
            isCancelled = true;
            started = connection;
        }
        CancellationException reason = new CancellationException("the TLS handshake was cancelled");
        if (started == null) {
            fail(reason);
        } else {
            started.abandonHandshake(reason);
        }
    }

    @Override
    public void giveBack(TlsStream unwanted) {
        unwanted.close();
    }

    private void fail(Throwable reason) {
        if (endWaiting()) {
            TlsSnapshot.countHandshake(reason);
            transport.submitClose((_, _) -> caller.complete(null, reason));
        }
    }

    private synchronized boolean endWaiting() {
        boolean was = isWaiting;
        isWaiting = false;
        return was;
    }
}
