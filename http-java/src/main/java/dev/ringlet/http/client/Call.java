package dev.ringlet.http.client;

import dev.ringlet.OrderedCalls;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.io.Completion;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * One request, from the wait for a connection until both messages have ended. It may be sent a second time. Any thread may
 * use its public members.
 */
public final class Call {
    public final OrderedCalls calls;
    final CallTimers timers;

    private final Pools pools;
    private final Request request;
    private final Completion<Response> onHead;
    private CallState state = CallState.NEW;
    private @Nullable Pool waitedIn;
    private @Nullable Attempt attempt;
    private @Nullable Upload upload;

    // Kept for a second attempt.
    private @Nullable Upload endedUpload;
    private @Nullable CompletableFuture<Boolean> uploaded;
    private @Nullable Response response;
    private boolean isFailureCounted;
    private int attempts;

    // The steps that have been asked for, with the one that is running.
    private int stepsDue;

    public Call(Pools pools, Request request, Completion<Response> onHead) {
        this.pools = pools;
        this.request = request;
        this.onHead = onHead;
        calls = new OrderedCalls(pools.loop());
        timers = new CallTimers(this, calls.loop(), request.timeouts().orElse(pools.settings.timeouts));
    }

    public Call start() {
        pools.counters.calls.increment();
        pools.counters.callsActive.increment();
        if (!calls.run(this::begin)) {
            fail(new ClosedChannelException());
        }
        return this;
    }

    /** Gives up whatever is unfinished. */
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
    }

    void connectTimedOut() {
        fail(Connector.timedOut(Objects.requireNonNull(waitedIn), timers.timeouts.connect()));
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
        attempts++;
        try {
            RequestHead head = connection.pool.proxy instanceof Proxying proxy
                    ? proxy.rewrite(request.head(), request.url())
                    : request.head();
            attempt = new Attempt(this, connection, head, isReused);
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
            finish();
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
        boolean isProgress = send(current);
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
            retry(current, e);
            return;
        }
        if (head == null) {
            watchPause(isProgress);
        } else {
            deliver(current, head);
        }
    }

    /** Tells whether the stream took more of the body. */
    private boolean send(Attempt current) {
        if (!(upload instanceof Upload body)) {
            return false;
        }
        long sentBefore = body.sent;
        try {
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
        Response delivered = new Response(this, current, head, uploaded);
        state = state.to(CallState.RESPONDED);
        response = delivered;
        endedUpload = null;
        if (head.status() == Response.SWITCHING_PROTOCOLS) {
            // The timeouts are for HTTP, which ends here.
            timers.close();
        }
        watchPause(true);
        // An upload that the server has stopped can end now.
        stepsDue += upload == null ? 0 : 1;
        delivered.checkEnd();
        complete(delivered, null);
    }

    /** Sends the request again if that is safe, and else throws the cause. */
    private void retry(Attempt failed, IOException cause) throws IOException {
        boolean isStale = failed.isStale();
        if (isStale) {
            failed.connection.pool.closeIdle();
        }
        // RFC 9113, 8.7: a request that the server never processed may be sent again, whatever its method.
        boolean isSafe = failed.stream.isUnprocessed() || (isStale && request.isIdempotent());
        if (attempts > 1 || !isSafe || !restartUpload()) {
            throw cause;
        }
        attempt = null;
        failed.stream.reset(cause);
        timers.watchPause(false, false);
        pools.counters.retries.increment();
        acquire();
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
            finish();
        }
        Objects.requireNonNull(uploaded).complete(isWhole);
    }

    private void end(Throwable cause) {
        finish();
        try {
            if (waitedIn != null) {
                waitedIn.withdraw(this);
            }
            if (upload != null) {
                upload.close();
                upload = null;
            }
            if (attempt != null) {
                IOException ioCause = switch (cause) {
                    case IOException io -> io;
                    case CancellationException _ -> new ClosedChannelException();
                    default -> new IOException("The call failed", cause);
                };
                if (response != null && !response.isEnded) {
                    attempt.stream.body().discard(ioCause);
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

    private void finish() {
        state = state.to(CallState.ENDED);
        timers.close();
        pools.counters.callsActive.decrement();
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
