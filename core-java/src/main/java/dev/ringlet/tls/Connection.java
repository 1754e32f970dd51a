package dev.ringlet.tls;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * The life of one TLS connection: it decides, after every event, what the engine does next. Thread-safe.
 *
 * <p>Handshakes, the first and later ones alike, belong to no read or write, so neither can interrupt one.
 */
final class Connection {
    /** Reading stops while this much is unsent, or a peer could pile up answers to its key updates. */
    private static final int MAX_BACKLOG_BYTES = Outbound.MAX_BATCH_BYTES + 48 * 1024;

    private final TlsConfig config;
    private final Monitor monitor;
    private final Link link;
    private final Engine engine;
    private final Inbound inbound;
    private final Outbound outbound;
    private final HandshakeDeadline deadline;
    private final PoolWait poolWait;
    private final List<Completion<@Nullable Void>> closes = new ArrayList<>();

    // Whoever waits for the first handshake.
    private @Nullable Completion<@Nullable Void> opener;
    private volatile Engine.@Nullable Negotiated negotiated;
    private boolean handshaking = true;
    private boolean readsWhileWriting;
    // A task holds the engine's own lock, so nothing here may touch the engine meanwhile.
    private boolean taskRunning;
    private boolean taskUnchecked;
    private @Nullable Throwable failure;
    private boolean closing;
    private boolean released;
    private @Nullable List<Operation<?>> closeWaits;

    private interface Task {
        void run() throws SSLException;
    }

    Connection(RentStream transport, Function<Link, Engine> prepared, TlsConfig config) {
        this.config = config;
        monitor = new Monitor(transport, this::advance);
        poolWait = new PoolWait(monitor, transport, this::transportClosed);
        inbound = new Inbound(monitor, poolWait);
        link = new Link(transport, monitor);
        engine = prepared.apply(link);
        outbound = new Outbound(monitor, engine, link, poolWait);
        deadline = new HandshakeDeadline(monitor, link, config.handshakeTimeout, this::abandon);
    }

    void open(Completion<@Nullable Void> completion) {
        monitor.update(() -> {
            opener = completion;
            deadline.start();
            startTask(engine::begin);
        });
    }

    void abandonHandshake(Throwable reason) {
        monitor.update(() -> abandon(reason));
    }

    Engine.Negotiated negotiated() {
        return Objects.requireNonNull(negotiated);
    }

    <B> Operation<BufResult<B>> read(Call<B> call) {
        monitor.update(() -> inbound.start(call));
        return Operation.of("TLS read", () -> monitor.update(() -> inbound.cancel(call)));
    }

    Operation<@Nullable IoBuffer> receive(boolean peeks, Completion<@Nullable IoBuffer> completion) {
        Inbound.Receive call = inbound.new Receive(peeks, completion);
        monitor.update(() -> inbound.start(call));
        return new Operation<@Nullable IoBuffer>() {
            @Override
            public void cancel() {
                monitor.update(() -> inbound.cancel(call));
            }

            @Override
            public void giveBack(@Nullable IoBuffer unwanted) {
                if (unwanted != null) {
                    monitor.update(() -> inbound.giveBack(unwanted));
                }
            }

            @Override
            public String toString() {
                return "TLS receive";
            }
        };
    }

    Operation<Boolean> awaitReadable(Completion<Boolean> completion) {
        Completion<Boolean> caller = Completion.onThisLoop(completion);
        Operation<?> wait =
                receive(true, (data, failure) -> caller.complete(failure == null ? data != null : null, failure));
        return Operation.of("TLS awaitReadable", wait::cancel);
    }

    boolean isOpen() {
        synchronized (monitor) {
            return !closing && failure == null;
        }
    }

    <B> Operation<BufResult<B>> write(Call<B> call) {
        monitor.update(() -> outbound.start(call));
        return Operation.of("TLS write", () -> monitor.update(() -> outbound.cancel(call)));
    }

    Operation<@Nullable Void> flush(Completion<@Nullable Void> completion) {
        Completion<@Nullable Void> caller = Completion.<@Nullable Void>onThisLoop(completion);
        monitor.update(() -> outbound.flush(caller));
        return Operation.<@Nullable Void>of("TLS flush", () -> monitor.update(() -> outbound.cancelFlush(caller)));
    }

    void shutdownOutput(Completion<@Nullable Void> completion) {
        monitor.update(() -> outbound.shutdown(Completion.<@Nullable Void>onThisLoop(completion)));
    }

    void close(Completion<@Nullable Void> completion) {
        monitor.update(() -> {
            closes.add(Completion.<@Nullable Void>onThisLoop(completion));
            if (!closing) {
                boolean awaitTickets = failure == null && link.isAheadOfPeer();
                if (failure == null && !taskRunning) {
                    lastWords(engine::closeOutbound);
                }
                startClosing(config.closeTimeout, awaitTickets);
            }
        });
    }

    /** It waits for the transport's close, and the start of this connection's own ends that wait early. */
    Operation<@Nullable Void> awaitClose(RentStream transport, Completion<@Nullable Void> completion) {
        Completion<@Nullable Void> caller = Completion.<@Nullable Void>onThisLoop(completion);
        CompletableFuture<Boolean> over = new CompletableFuture<>();
        Operation<@Nullable Void> wait = transport.submitAwaitClose((_, cancelled) -> {
            over.complete(true);
            caller.complete(null, isClosing() ? null : cancelled);
        });
        monitor.update(() -> {
            closeWaits = closeWaits == null ? new ArrayList<>(1) : closeWaits;
            closeWaits.add(wait);
            if (closing) {
                monitor.later(wait::cancel);
            }
        });
        var _ = over.thenRun(
                () -> monitor.update(() -> Objects.requireNonNull(closeWaits).remove(wait)));
        return wait;
    }

    private boolean isClosing() {
        synchronized (monitor) {
            return closing;
        }
    }

    @Override
    public String toString() {
        return link.toString();
    }

    private void advance() {
        do {
            inbound.advance();
            outbound.advance();
        } while (!closing && !taskRunning && failure == null && turnOrFail());
        link.advance();
        if (link.sendRefusal() instanceof BufferLimitException refusal) {
            poolWait.start(refusal.neededBytes());
        }
        if (poolWait.isWaiting()) {
            releaseReceiveMemory();
        }
        if (link.isClosed()) {
            poolWait.stop();
            if (!taskRunning && !released) {
                released = true;
                var _ = attempt(engine::release);
                if (engine instanceof ConscryptEngine) {
                    monitor.later(DescriptorQueue::drain);
                }
            }
            endOpening(failure);
            monitor.completeAll(
                    closes,
                    outbound.owesData()
                            ? new SSLException("close: " + link + " did not take the last record", link.sendFailure())
                            : link.closeFailure());
        }
    }

    /** Connections that held memory while they waited for more could hold all of it between them. */
    private void releaseReceiveMemory() {
        try {
            link.spill();
            inbound.spill();
        } catch (OutOfMemoryError heapIsFull) {
            // The bytes stay where they are.
        }
    }

    /** Fails what waits for memory. A batch that the transport has is counted, or not, by the outcome of that send. */
    private void transportClosed() {
        IOException closed = new ClosedChannelException();
        poolWait.stop();
        inbound.close();
        outbound.fail(closed);
        link.failUnlessSending(closed);
    }

    private boolean turnOrFail() {
        try {
            return turn();
        } catch (BufferLimitException e) {
            awaitPool(e);
            return false;
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
            return true;
        }
    }

    /** An established connection waits for memory. A new one is refused. */
    private void awaitPool(BufferLimitException refusal) {
        if (opener != null) {
            fail(refusal);
        } else {
            poolWait.start(refusal.neededBytes());
        }
    }

    /** Does one thing with the engine, and tells whether there may be more to do. */
    private boolean turn() throws IOException {
        if (taskUnchecked) {
            // The engine keeps a task's failure until its next wrap or unwrap, which the peer may never prompt.
            taskUnchecked = false;
            engine.wrapControl();
        }
        HandshakeStatus status = engine.status();
        if (status == HandshakeStatus.NEED_TASK) {
            handshaking = true;
            startTask(engine::runTasks);
            return true;
        }
        if (link.backlog() >= MAX_BACKLOG_BYTES) {
            return false;
        }
        if (status == HandshakeStatus.NEED_WRAP && engine.wrapControl()) {
            return true;
        }
        if (status != HandshakeStatus.NOT_HANDSHAKING) {
            handshaking = true;
            return continueHandshake();
        }
        if (handshaking) {
            finishHandshake();
        }
        boolean wantsInput = inbound.isWaiting() || (readsWhileWriting && outbound.isWriting());
        return outbound.encrypt() || (wantsInput && inbound.isEmpty() && !inbound.isEnded() && decrypt());
    }

    private boolean continueHandshake() throws IOException {
        IOException sendFailure = link.sendFailure();
        if (negotiated == null && sendFailure != null) {
            throw sendFailure;
        }
        if (inbound.isEnded()) {
            throw closedDuringHandshake();
        }
        // Some peers refuse data amid a renegotiation, so writes wait, unless that would hold the renegotiation up.
        return inbound.isFull() ? outbound.encrypt() : decrypt();
    }

    private void finishHandshake() throws SSLException {
        if (negotiated == null && (engine.isInboundDone() || engine.isOutboundDone())) {
            throw closedDuringHandshake();
        }
        try {
            negotiated = engine.finishHandshake();
        } catch (SSLException refused) {
            if (opener != null) {
                // The last flight stays here, so the peer does not take the handshake for a success.
                link.dropQueued();
            }
            throw new SSLHandshakeException(refused.getMessage(), refused);
        }
        handshaking = false;
        // A TLS 1.3 server sends tickets unasked. Unread or still on their way, they would turn a writer's close into a
        // reset, which discards what it has not sent yet. In TLS 1.2, reading early could only meet a close_notify that
        // ends writing.
        readsWhileWriting = negotiated().session().getProtocol().equals("TLSv1.3");
        if (readsWhileWriting && engine.isClient() && opener != null) {
            link.expectInput();
        }
        endOpening(null);
    }

    private boolean decrypt() throws IOException {
        if (engine.unwrap(inbound)) {
            if (engine.isInboundDone()) {
                inbound.end(null);
            }
            link.spillIfShort();
            return true;
        }
        IOException end;
        try {
            if (link.receiveMore()) {
                return false;
            }
            end = handshaking
                    ? closedDuringHandshake()
                    : new SSLException(
                            "read: " + link + " ended without close_notify, so the data may be truncated",
                            link.sendFailure());
        } catch (IOException e) {
            end = e;
        }
        if (handshaking) {
            throw end;
        }
        inbound.end(end);
        return true;
    }

    private SSLException closedDuringHandshake() {
        return new SSLHandshakeException("the peer closed " + link + " during the TLS handshake");
    }

    private void startTask(Task task) {
        if (config.handshakeExecutor == null) {
            taskUnchecked = true;
            if (attempt(task) instanceof Throwable thrown) {
                fail(thrown);
            }
            return;
        }
        Executor executor = config.handshakeExecutor;
        taskRunning = true;
        Completion<@Nullable Void> resume = Completion.<@Nullable Void>onThisLoop((_, thrown) -> monitor.update(() -> {
            taskRunning = false;
            taskUnchecked = true;
            if (thrown != null && !closing) {
                fail(thrown);
            }
        }));
        AtomicBoolean started = new AtomicBoolean();
        monitor.later(() -> {
            try {
                executor.execute(() -> {
                    started.set(true);
                    resume.complete(null, attempt(task));
                });
            } catch (RuntimeException e) {
                if (started.get()) {
                    throw e;
                }
                resume.complete(null, e);
            }
        });
    }

    private static @Nullable Throwable attempt(Task task) {
        try {
            task.run();
            return null;
        } catch (SSLException | RuntimeException | Error e) {
            return e;
        }
    }

    /** Ends the session in both directions, and tells the peer why if the engine has an alert for it. */
    private void fail(Throwable thrown) {
        IOException cause = thrown instanceof IOException io ? io : new SSLException("TLS failed: " + thrown, thrown);
        failure = cause;
        inbound.end(cause);
        outbound.fail(cause);
        if (cause instanceof Refusal refusal) {
            link.dropQueued();
            link.queue(refusal.alertRecord());
        } else {
            lastWords(engine::queueAlerts);
        }
        if (opener != null) {
            startClosing(config.closeTimeout, false);
        }
    }

    private void lastWords(Task queue) {
        // If even this fails, the peer sees the transport end without close_notify, which tells it as much.
        var _ = attempt(queue);
    }

    private void abandon(Throwable reason) {
        if (opener != null) {
            failure = failure == null ? reason : failure;
            startClosing(Duration.ZERO, false);
        }
    }

    private void startClosing(Duration timeout, boolean awaitInput) {
        closing = true;
        if (closeWaits != null) {
            closeWaits.forEach(wait -> monitor.later(wait::cancel));
        }
        inbound.close();
        outbound.close();
        link.close(timeout, awaitInput);
    }

    private void endOpening(@Nullable Throwable outcome) {
        if (opener != null) {
            deadline.stop();
            TlsSnapshot.countHandshake(outcome);
            monitor.<@Nullable Void>complete(opener, null, outcome);
            opener = null;
        }
    }
}
