package dev.ringlet.http.server;

import dev.ringlet.OrderedCalls;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.IncomingBody;
import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.OutgoingBody;
import dev.ringlet.http.internal.ServerSettings;
import dev.ringlet.http.internal.ServerStream;
import dev.ringlet.http.internal.StreamListener;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.ClosedChannelException;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The life of one exchange, whose {@link ExchangeState} it holds: who holds it, when it is cancelled, and when it ends. Other
 * threads reach it through {@link #calls}.
 */
public final class ServerCall implements StreamListener, IncomingBody.Owner {
    public final ServerStream stream;
    public final OrderedCalls calls;
    public final ServerResponse response;
    final ServerSettings settings;
    ExchangeState state = ExchangeState.QUEUED;

    private final ServedConnection connection;
    private final Event<Boolean> clientClosed = new Event<>();
    private final Event<IOException> cancelled = new Event<>();
    private @Nullable IncomingBody reader;
    private @Nullable IncomingBody upgradedReader;

    private @Nullable IOException readFailure;
    private @Nullable Deadline disconnectDeadline;
    private @Nullable BlockingHandler blockingHandler;
    private int holds;
    private boolean isInHandler;

    ServerCall(ServedConnection connection, ServerStream stream) {
        this.connection = connection;
        this.stream = stream;
        settings = connection.settings();
        calls = new OrderedCalls(stream.transport().loop);
        response = new ServerResponse(this);
    }

    /** It throws nothing. */
    void startHandler() {
        state = state.to(ExchangeState.HANDLING);
        connection.service.counters.requests.increment();
        isInHandler = true;
        try {
            if (settings.executor instanceof Executor executor) {
                blockingHandler = new BlockingHandler(this, connection.service.handler);
                blockingHandler.start(executor);
            } else {
                connection.service.handler.handle(this);
            }
        } catch (Throwable failure) {
            calls.run(() -> fail(failure));
        }
        isInHandler = false;
        endIfDone();
    }

    /** Takes the reader of the request's body, which is made when the handler first asks for it. */
    public void attach(IncomingBody body) {
        reader = body;
        if (state == ExchangeState.ENDED || upgradedReader != null) {
            closeReader();
        }
        body.changed();
    }

    /** Sends a 101, and returns the reader of what follows it. Any thread may call it. */
    public IncomingBody upgrade(OutgoingBody output) {
        response.claim();
        BodyQueue bytes = new BodyQueue(stream.transport().bodyMemory);
        IncomingBody input = new IncomingBody(bytes, calls, this);
        calls.run(() -> {
            upgradedReader = input;
            closeReader();
            if (!response.sendUpgrade(bytes, output)) {
                closeUpgradedReader();
            }
        });
        return input;
    }

    public void hold() {
        holds++;
    }

    public void release() {
        if (holds == 0) {
            throw new IllegalStateException("the exchange is not held");
        }
        if (--holds > 0) {
            return;
        }
        giveUp(readFailure, "The call ended without a response");
        endIfDone();
    }

    /** Ends the hold of work that has returned, or has failed. */
    public void workEnded(@Nullable Throwable failure) {
        try {
            if (failure != null) {
                fail(failure);
            } else if (holds == 1) {
                response.endBody();
            }
        } finally {
            release();
        }
    }

    public void fail(Throwable failure) {
        Throwable cause = failure;
        while ((cause instanceof CompletionException
                        || cause instanceof ExecutionException
                        || cause instanceof UncheckedIOException)
                && cause.getCause() instanceof Throwable inner) {
            cause = inner;
        }
        boolean isExpected = cause instanceof HttpException
                || cause instanceof RejectedExecutionException
                || ((response.hasFailed() || readFailure != null)
                        && (cause instanceof IOException
                                || cause instanceof InterruptedException
                                || cause instanceof CancellationException));
        try {
            System.Logger.Level level = isExpected ? System.Logger.Level.DEBUG : System.Logger.Level.WARNING;
            Loops.LOG.log(level, () -> "The handler of " + this + " failed", cause);
        } finally {
            giveUp(
                    cause instanceof RejectedExecutionException
                            ? new HttpException(503, "The server is too busy")
                            : cause,
                    "Internal Server Error");
        }
    }

    public void onClientClosed(Runnable action) {
        clientClosed.add(_ -> action.run());
    }

    public void onCancel(Consumer<IOException> action) {
        cancelled.add(action);
    }

    /** Notes that the response has ended or been given up. */
    void responded() {
        if (state == ExchangeState.QUEUED) {
            // No handler will start, so it counts as no request.
            connection.handlers.backlog.requests.remove(this);
            state = state.to(ExchangeState.ENDED);
            leave();
        } else if (state.isBefore(ExchangeState.RESPONDED)) {
            state = state.to(ExchangeState.RESPONDED);
        }
        endIfDone();
    }

    void closeUpgradedReader() {
        if (upgradedReader != null) {
            upgradedReader.close(new ClosedChannelException());
        }
    }

    /** The protocol has forgotten a response that has no body, but its handler may still be making one. */
    void connectionClosed() {
        if (response.isDroppingWrites() && disconnectDeadline == null) {
            Runnable abort = () -> aborted(Abort.DISCONNECTED, new EOFException("The client has gone"));
            disconnectDeadline = new Deadline(calls.loop(), Deadline.Kind.CALLER, abort).set(settings.disconnectGrace);
        }
    }

    @Override
    public void changed() {
        if (reader != null) {
            reader.changed();
        }
        if (upgradedReader != null) {
            upgradedReader.changed();
        }
        response.changed();
    }

    @Override
    public void peerClosed() {
        if (state.isBefore(ExchangeState.UPGRADED) && !clientClosed.hasHappened()) {
            if (state == ExchangeState.QUEUED) {
                connection.handlers.backlog.noteAbandoned();
            }
            clientClosed.fire(true);
        }
    }

    @Override
    public void aborted(Abort kind, IOException cause) {
        boolean isWorkWasted = state.isBefore(ExchangeState.UPGRADED) || response.isDroppingWrites();
        boolean cancels = switch (kind) {
            case STOPPED -> true;
            case RESET -> isWorkWasted && settings.cancelsOnReset();
            case DISCONNECTED ->
                isWorkWasted && settings.cancelsOnDisconnect(stream.request().method());
        };
        response.noteFailure(cause);
        if (kind != Abort.STOPPED) {
            peerClosed();
        }
        if (cancels && state != ExchangeState.ENDED) {
            if (blockingHandler != null) {
                blockingHandler.cancel(kind == Abort.STOPPED);
            }
            cancelled.fire(cause);
        }
        changed();
        response.streamAborted(cause, cancelled.hasHappened());
    }

    @Override
    public int tooLargeStatus() {
        return 413;
    }

    @Override
    public void bodyRead() {
        stream.bodyRead();
    }

    @Override
    public void setReaderWaiting(boolean isWaiting) {
        stream.setReaderWaiting(isWaiting);
        if (isWaiting) {
            response.sendContinue();
        }
    }

    @Override
    public void readFailed(IOException cause) {
        if (upgradedReader == null) {
            readFailure = cause;
            // The handler has its chance first. One that overlooks the failure must not leave the client waiting.
            Loops.post(calls.loop(), () -> {
                if (holds == 0 && state != ExchangeState.ENDED) {
                    fail(cause);
                }
            });
        }
    }

    /** Leaves the query out, since it may hold secrets. Any thread may call it. */
    @Override
    public String toString() {
        return stream.request().method() + " " + stream.request().path() + " from "
                + stream.transport().socket.remoteAddress();
    }

    /** Answers or aborts what the handler has left unfinished. */
    private void giveUp(@Nullable Throwable cause, String message) {
        if (!response.isStarted()) {
            response.refuse(cause instanceof HttpException stated ? stated : new HttpException(500, message));
        } else if (response.awaitsHandler()) {
            response.abort();
        }
    }

    private void endIfDone() {
        if (state == ExchangeState.RESPONDED && holds == 0 && !isInHandler) {
            state = state.to(ExchangeState.ENDED);
            connection.service.counters.ended.increment();
            Deadline.close(disconnectDeadline);
            closeReader();
            closeUpgradedReader();
            leave();
        }
    }

    private void leave() {
        stream.release();
        connection.callEnded(this);
    }

    private void closeReader() {
        if (reader != null && !reader.isEnded()) {
            reader.close(new IOException("The body cannot be read after the response, unless the exchange is held"));
        }
    }
}
