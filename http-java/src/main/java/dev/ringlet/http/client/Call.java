package dev.ringlet.http.client;

import dev.ringlet.EventLoop;
import dev.ringlet.OrderedCalls;
import dev.ringlet.http.CallListener;
import dev.ringlet.http.CallListener.Step;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * One request, from the wait for a connection until both messages have ended. It may be sent again, or redirected. Any thread may
 * use its public members.
 */
public final class Call implements Operation<Response> {
    public final OrderedCalls calls;
    final CallTimers timers;

    private final Pools pools;
    private final Completion<Response> onHead;
    private final @Nullable CallEvents events;
    private final boolean unpacksGzip;
    private Request request;
    private CallState state = CallState.NEW;
    private @Nullable Pool waitedIn;
    private @Nullable Attempt attempt;
    private @Nullable Upload upload;

    // Kept for another attempt.
    private @Nullable Upload endedUpload;
    private @Nullable CompletableFuture<Boolean> uploaded;
    private @Nullable Response response;
    private boolean isFailureCounted;
    private @Nullable Resends resends;
    private int redirects;

    // The steps that have been asked for, with the one that is running.
    private int stepsDue;

    private Call(
            Pools pools,
            EventLoop loop,
            Request request,
            long startNanos,
            @Nullable CallEvents events,
            Completion<Response> onHead) {
        this.pools = pools;
        this.events = events;
        this.onHead = onHead;
        unpacksGzip = pools.settings.gzip && request.leavesEncodingOpen();
        this.request = unpacksGzip ? request.acceptingGzip() : request;
        calls = new OrderedCalls(loop);
        timers = new CallTimers(this, loop, request.timeouts().orElse(pools.settings.timeouts), startNanos);
    }

    /** Starts a call on the caller's loop, or from any other thread on a loop that is free. */
    public static Operation<Response> submit(
            Pools pools, Request request, List<CallListener> listeners, Completion<Response> onHead) {
        EventLoop loop = pools.loop();
        CallEvents events = listeners.isEmpty() ? null : new CallEvents(listeners, loop);
        long now = loop.nanoTime();
        pools.counters.calls.increment();
        pools.counters.callsActive.increment();
        if (loop.inEventLoop()) {
            return new Call(pools, loop, request, now, events, onHead).start();
        }
        return loop.submitWhereFree(
                free -> new Call(pools, free, request, now, events, onHead).start(), (_, failure) -> {
                    pools.counters.callsActive.decrement();
                    if (events != null) {
                        events.ended(0, failure);
                    }
                    onHead.complete(null, failure);
                });
    }

    private Call start() {
        if (!calls.run(this::begin)) {
            fail(new ClosedChannelException());
        }
        return this;
    }

    /** Gives up whatever is unfinished. */
    @Override
    public void cancel() {
        calls.run(() -> {
            if (state != CallState.ENDED) {
                if (attempt != null && attempt.isUnanswered()) {
                    // This is how the caller's own timeout arrives.
                    attempt.connection.retireIfSilent();
                }
                noteAbandoned();
                end(new CancellationException("The call was cancelled"));
            }
        });
    }

    void waitIn(Pool pool) {
        waitedIn = pool;
        timers.startWaiting(pool);
        report(Step.QUEUED);
    }

    boolean isResent() {
        return resends != null;
    }

    boolean mayUse(PooledConnection connection) {
        return resends == null || resends.mayUse(connection);
    }

    void report(Step step) {
        if (events != null && state != CallState.ENDED) {
            events.step(step);
        }
    }

    void connectTimedOut() {
        Pool pool = Objects.requireNonNull(waitedIn);
        fail(Connector.timedOut(pool.route, pool.proxies.getFirst(), timers.timeouts.connect()));
    }

    void callTimedOut() {
        timedOut(ClientTimeoutException.Kind.CALL, "did not end within", timers.timeouts.call());
    }

    void pauseTimedOut() {
        timedOut(ClientTimeoutException.Kind.PAUSE, "made no progress for", timers.timeouts.pause());
    }

    private void timedOut(ClientTimeoutException.Kind kind, String what, Duration timeout) {
        if (attempt != null && attempt.isUnanswered()) {
            // The peer may be gone, and an HTTP/2 connection would go on taking calls.
            attempt.connection.retire();
        }
        noteAbandoned();
        fail(new ClientTimeoutException(kind, request + " " + what + " " + timeout.toMillis() + " ms"));
    }

    /** Queues the request's head. It runs none of the user's code unless it fails: {@link #advance} must follow. */
    void open(PooledConnection connection, boolean isReused) {
        state = state.to(CallState.SENT);
        timers.stopWaiting();
        try {
            Attempt opened =
                    new Attempt(this, connection, connection.proxy.rewrite(request.head(), request.url()), isReused);
            attempt = opened;
            if (opened.awaitsContinue) {
                timers.awaitContinue(() -> {
                    opened.awaitsContinue &= response != null;
                    advance();
                });
            }
        } catch (RuntimeException | Error e) {
            // Half a head may have been written.
            connection.transport.output.fail(e);
            connection.retire();
            fail(e);
        }
    }

    /** Does whatever has become possible. The user's code may call it again from inside. */
    void advance() {
        if (stepsDue++ > 0) {
            return;
        }
        try {
            for (; stepsDue > 0 && state != CallState.ENDED && attempt instanceof Attempt current; stepsDue--) {
                stepsDue = 1;
                step(current);
            }
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
        } finally {
            stepsDue = 0;
        }
    }

    void fail(Throwable cause) {
        if (state != CallState.ENDED) {
            countFailure();
            end(cause);
        }
    }

    /** Fails it, but runs none of the user's code on this stack, which may be a reader's. */
    void failSoon(IOException cause) {
        if (state != CallState.ENDED && !isFailureCounted) {
            countFailure();
            Loops.post(calls.loop(), () -> fail(cause));
        }
    }

    void watchPause(boolean isProgress) {
        boolean isWaitingForPeer = (upload != null && !upload.isWaitingForSource())
                || (response == null ? upload == null : response.isReaderWaiting());
        timers.watchPause(isWaitingForPeer, isProgress);
    }

    /** The response's body has been read to its end. */
    void responseEnded(int status) {
        if (state == CallState.ENDED) {
            return;
        }
        if (upload != null && status >= 300) {
            // The server has refused the request, and has no use for the rest. The reset fails the next write.
            Objects.requireNonNull(attempt).stream.reset(new IOException("The response came before the request's end"));
            Loops.post(calls.loop(), this::advance);
        } else if (upload == null && status != Response.SWITCHING_PROTOCOLS) {
            finish(null);
        } else {
            watchPause(false);
        }
    }

    private void noteAbandoned() {
        if (waitedIn != null && response == null) {
            waitedIn.backlog.noteAbandoned();
        }
    }

    private void countFailure() {
        if (!isFailureCounted) {
            isFailureCounted = true;
            pools.counters.failures.increment();
        }
    }

    private void begin() {
        try {
            timers.start();
            if (request.head().bodyLength() != 0) {
                upload = new Upload(this, request);
                uploaded = new CompletableFuture<>();
            }
            acquire();
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
        }
    }

    private void acquire() throws IOException {
        state = state.to(CallState.WAITING);
        pools.get(calls.loop(), request.route()).acquire(this);
    }

    private void step(Attempt current) throws IOException {
        report(Step.CONNECTED);
        boolean isProgress = send(current);
        if (upload == null && (current.isRequestEnded || request.head().bodyLength() == 0)) {
            report(Step.SENT);
        }
        if (state == CallState.ENDED) {
            return;
        }
        if (response != null) {
            watchPause(isProgress);
            response.changed();
            return;
        }
        ResponseHead head;
        try {
            head = current.stream.response();
        } catch (IOException e) {
            if (!resend(current, current.isStale())) {
                throw e;
            }
            return;
        }
        if (head == null) {
            watchPause(isProgress);
        } else if (!(current.isIdleTimeout(head) && resend(current, true))) {
            current.connection.pool.responses++;
            report(Step.FIRST_BYTE);
            if (state != CallState.ENDED && !redirect(current, head)) {
                deliver(current, head);
            }
        }
    }

    /** Tells whether the stream took more of the body. */
    private boolean send(Attempt current) {
        if (!(upload instanceof Upload body)) {
            return false;
        }
        long sentBefore = body.sent;
        try {
            if (current.holdsBodyBack()) {
                return false;
            }
            current.isRequestEnded = current.isRequestEnded || body.writeTo(current.stream);
            if (current.isRequestEnded && current.stream.isSent()) {
                endUpload(true);
            }
        } catch (IOException _) {
            // The response, or the failure to get one, tells the caller what happened.
            if (response != null) {
                endUpload(false);
            }
        }
        return body.sent != sentBefore;
    }

    private void deliver(Attempt current, ResponseHead head) {
        Response delivered = new Response(this, current, request, head, unpacksGzip, uploaded);
        state = state.to(CallState.RESPONDED);
        response = delivered;
        endedUpload = null;
        if (head.status() == Response.SWITCHING_PROTOCOLS) {
            // The timeouts are for HTTP, which ends here.
            timers.close();
        } else if (!hasChosenPauseTimeout() && delivered.isEventStream()) {
            timers.stopTimingPauses();
        }
        watchPause(true);
        // An upload that the server has stopped can end now.
        stepsDue += upload == null ? 0 : 1;
        delivered.checkEnd();
        complete(delivered, null);
    }

    private boolean hasChosenPauseTimeout() {
        return pools.settings.isPauseTimeoutChosen
                || !request.timeouts().pause().isZero();
    }

    /** Sends the request again, if that is safe and may help, and tells whether it did. */
    private boolean resend(Attempt failed, boolean isStale) throws IOException {
        if (isStale && failed.isReused && (resends == null || resends.isFirstStale())) {
            failed.connection.pool.closeIdle();
        }
        // RFC 9113, 8.7: a request that the server never processed may be sent again, whatever its method.
        if (!failed.stream.isUnprocessed() && !(isStale && request.isIdempotent())) {
            return false;
        }
        long now = calls.loop().nanoTime();
        resends = resends == null ? new Resends(now) : resends;
        if (!resends.allowsAnother(failed, isStale, now, timers.timeouts.pause()) || !restartUpload()) {
            return false;
        }
        if (failed.stream.needsHttp1()) {
            request = request.with(request.url(), request.route().overHttp1(), request.head());
        }
        pools.counters.retries.increment();
        startOver(failed, Step.SENT_AGAIN);
        return true;
    }

    /** Follows a redirect, if the response is one that can be followed, and tells whether it did. */
    private boolean redirect(Attempt answered, ResponseHead head) throws IOException {
        ClientSettings settings = pools.settings;
        if (settings.maxRedirects == 0
                || !(Redirects.next(request, head, settings.redirectsMayLeaveHttps) instanceof Request next)) {
            return false;
        }
        if (++redirects > settings.maxRedirects) {
            throw new ProtocolException(
                    "More than " + settings.maxRedirects + " redirects; the last came from " + request);
        }
        if (next.head().bodyLength() == 0) {
            dropUpload();
            uploaded = null;
        } else if (!restartUpload()) {
            return false;
        }
        request = next;
        resends = null;
        startOver(answered, Step.REDIRECTED);
        return true;
    }

    private void startOver(Attempt last, Step why) throws IOException {
        attempt = null;
        IOException cause = new ClosedChannelException();
        last.stream.body().discard(cause);
        last.stream.reset(cause);
        timers.watchPause(false, false);
        report(why);
        if (state != CallState.ENDED) {
            acquire();
        }
    }

    private void dropUpload() {
        if (upload != null) {
            upload.close();
        }
        upload = null;
        endedUpload = null;
    }

    private boolean restartUpload() {
        if (endedUpload != null) {
            upload = endedUpload;
            endedUpload = null;
            uploaded = new CompletableFuture<>();
        }
        return upload == null || upload.rewind();
    }

    private void endUpload(boolean isWhole) {
        Objects.requireNonNull(upload).close();
        endedUpload = response == null ? upload : null;
        upload = null;
        if (response != null && response.isEnded) {
            finish(null);
        }
        Objects.requireNonNull(uploaded).complete(isWhole);
    }

    private void end(Throwable cause) {
        finish(cause);
        try {
            if (waitedIn != null) {
                waitedIn.withdraw(this);
            }
            dropUpload();
            if (attempt != null) {
                IOException ioCause = switch (cause) {
                    case IOException io -> io;
                    case CancellationException _ -> new ClosedChannelException();
                    default -> new IOException("The call failed", cause);
                };
                if (response != null && !response.isEnded) {
                    response.discard(ioCause);
                }
                attempt.stream.reset(ioCause);
            }
        } finally {
            if (response == null) {
                complete(null, cause);
            } else {
                response.changed();
                if (uploaded != null) {
                    uploaded.completeExceptionally(cause);
                }
            }
        }
    }

    private void finish(@Nullable Throwable cause) {
        state = state.to(CallState.ENDED);
        timers.close();
        pools.counters.callsActive.decrement();
        if (events != null) {
            events.ended(response == null ? 0 : response.head.status(), cause);
        }
    }

    /** What a callback throws must not reach the connection, which other calls may share. */
    private void complete(@Nullable Response result, @Nullable Throwable cause) {
        try {
            onHead.complete(result, cause);
        } catch (RuntimeException | Error e) {
            cancel();
            Loops.LOG.log(System.Logger.Level.ERROR, "The completion of " + request + " failed", e);
        }
    }
}
