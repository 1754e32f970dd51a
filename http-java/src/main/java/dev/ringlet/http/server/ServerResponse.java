package dev.ringlet.http.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.HttpServerDefaults;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.OutgoingBody;
import dev.ringlet.http.internal.Output;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.ServerStream;
import dev.ringlet.http.internal.Statuses;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * The response of one exchange. Any thread may use its public members, and the rest happens on the loop. As an operation it
 * is the handle of the one-call forms.
 */
public final class ServerResponse implements Operation<@Nullable Void> {
    public static final String PLAIN_TEXT = "text/plain; charset=UTF-8";
    public static final Completion<@Nullable Void> IGNORE = (_, _) -> {};

    private static final int MAX_DROPPED_BYTES = 16 << 20;

    private enum Sender {
        NOBODY,
        HANDLER,
        /** The server has answered or given up in the handler's place, and ignores a response that comes late. */
        SERVER
    }

    public final Headers headers = new Headers();
    public @Nullable String reason;

    /** A file's wait for buffer memory, which an abort ends. */
    @Nullable
    Operation<?> poolWait;

    private final ServerCall call;
    private final ServerStream stream;
    private final AtomicReference<Sender> sender = new AtomicReference<>(Sender.NOBODY);
    private @Nullable OutgoingBody writer;
    private @Nullable IOException failure;

    ServerResponse(ServerCall call) {
        this.call = call;
        stream = call.stream;
    }

    public boolean isStarted() {
        return sender.get() != Sender.NOBODY;
    }

    /** Claims the response for the handler. */
    public void start(int status) {
        if (status < 200 || status > 999) {
            throw new IllegalArgumentException("status must be from 200 to 999, but is " + status);
        }
        claim();
    }

    public void sendWhole(int status, byte[] body, Completion<@Nullable Void> completion) {
        if (call.calls.catchUp()) {
            sendWholeNow(status, body, completion);
            return;
        }
        Runnable send = () -> sendWholeNow(status, body, completion);
        if (completion == IGNORE) {
            call.calls.runBatched(send);
        } else if (!call.calls.run(send)) {
            completion.complete(null, new ClosedChannelException());
        }
    }

    public OutgoingBody stream(int status, long length) {
        start(status);
        OutgoingBody body = newWriter(status, length);
        call.calls.run(() -> {
            // The response may be made from the request's body, and its head is the last chance to ask for that.
            if (status < 300) {
                sendContinue();
            }
            sendHead(ExchangeState.STREAMING, status, length, body);
        });
        return body;
    }

    public void inform(int status, Headers fields) {
        call.calls.run(() -> informNow(status, fields));
    }

    @Override
    public void cancel() {
        call.calls.run(this::abort);
    }

    void claim() {
        if (sender.compareAndExchange(Sender.NOBODY, Sender.HANDLER) == Sender.HANDLER) {
            throw new IllegalStateException("the response has already started");
        }
    }

    boolean hasFailed() {
        return failure != null;
    }

    /** Tells whether only the handler's own call can end it. */
    boolean awaitsHandler() {
        return call.state == ExchangeState.UPGRADED
                || (call.state == ExchangeState.STREAMING && writer != null && writer.isOpen());
    }

    /** Tells whether it has no body, and the handler has yet to end the writer that it got for one. */
    boolean isDroppingWrites() {
        return writer != null && !writer.hasBody() && writer.isOpen();
    }

    /** Takes a {@link #start} back before anything was sent. Returns false if it is too late. */
    boolean undoStart() {
        return call.state == ExchangeState.HANDLING && sender.compareAndSet(Sender.HANDLER, Sender.NOBODY);
    }

    OutgoingBody newWriter(int status, long length) {
        OutgoingBody.Check beforeDropping = null;
        if (!sendsBody(status)) {
            long now = call.calls.loop().nanoTime();
            beforeDropping = excess -> checkDropping(now, excess);
        }
        return new OutgoingBody(stream, call.calls, length, beforeDropping, call::responded);
    }

    /** Sends the head. If that cannot be done any more, it closes the writer and returns false. */
    boolean sendHead(ExchangeState next, int status, long length, OutgoingBody body) {
        if (!attach(next, body)) {
            return false;
        }
        writeHead(status, reason, headers, length, !body.hasBody());
        if (!body.hasBody()) {
            call.responded();
        }
        return true;
    }

    /** As {@link #sendHead}, for a 101. */
    boolean sendUpgrade(BodyQueue input, OutgoingBody output) {
        sendContinue();
        boolean isAttached = attach(ExchangeState.UPGRADED, output);
        if (isAttached) {
            stream.upgrade(new ResponseHead(101, reason, headers, MessageStream.UNKNOWN_LENGTH), input);
        }
        return isAttached;
    }

    void sendContinue() {
        if (stream.request().expectsContinue()) {
            informNow(100, new Headers());
        }
    }

    /** Answers in the handler's place, and asks HTTP/1 to close, since the rest of the request may be long or unreadable. */
    void refuse(HttpException error) {
        if (sender.compareAndSet(Sender.NOBODY, Sender.SERVER)) {
            byte[] text = (error.getMessage() + "\n").getBytes(UTF_8);
            send(error.status(), null, Headers.of("Content-Type", PLAIN_TEXT, "Connection", "close"), text, IGNORE);
        }
    }

    /** Ends a body that the handler is writing. */
    void endBody() {
        if (writer != null && awaitsHandler()) {
            writer.end(null, call.state == ExchangeState.UPGRADED ? (_, _) -> abort() : IGNORE);
        }
    }

    /** Only the loop may call it. */
    public void abort() {
        if (call.state.isBefore(ExchangeState.RESPONDED)) {
            IOException cause = new IOException("The response was aborted");
            stream.reset(cause);
            call.closeUpgradedReader();
            streamAborted(cause, true);
        }
    }

    void noteFailure(IOException cause) {
        failure = failure == null ? cause : failure;
    }

    /** Fails the writes. A response that has not started is still waited for, unless its call is given up. */
    void streamAborted(IOException cause, boolean isGivenUp) {
        noteFailure(cause);
        if (isGivenUp) {
            sender.compareAndSet(Sender.NOBODY, Sender.SERVER);
        }
        if (poolWait != null) {
            poolWait.cancel();
        }
        if (writer != null) {
            writer.close(cause);
        }
        // The owner of an upgraded connection may still have input to read.
        if (isGivenUp || call.state == ExchangeState.SENDING || call.state == ExchangeState.STREAMING) {
            call.responded();
        }
    }

    void changed() {
        if (writer != null) {
            writer.changed();
        }
    }

    /** Returns why the handler's response cannot be sent, or null if it can. */
    @Nullable
    IOException refusal() {
        return failure == null && sender.get() == Sender.SERVER
                ? new IOException("The server has already answered the request")
                : failure;
    }

    /** No peer paces writes that are dropped, or can make them fail, so an endless body needs a limit of its own. */
    private void checkDropping(long sinceNanos, long excessBytes) throws IOException {
        Duration limit =
                stream.transport().isClosed() ? HttpServerDefaults.DISCONNECT_GRACE : call.settings.idleTimeout;
        if (Duration.ofNanos(call.calls.loop().nanoTime() - sinceNanos).compareTo(limit) > 0
                || excessBytes > MAX_DROPPED_BYTES) {
            noteFailure(new IOException("The response has no body, and the writes to it do not end"));
        }
        if (failure != null) {
            throw failure;
        }
    }

    private void informNow(int status, Headers fields) {
        if (call.state == ExchangeState.HANDLING && failure == null) {
            stream.inform(new ResponseHead(status, null, fields, MessageStream.UNKNOWN_LENGTH));
        }
    }

    private boolean attach(ExchangeState next, OutgoingBody body) {
        if (refusal() instanceof IOException cause) {
            body.close(cause);
            endIfFailed();
            return false;
        }
        call.state = call.state.to(next);
        writer = body;
        return true;
    }

    private void sendWholeNow(int status, byte[] body, Completion<@Nullable Void> completion) {
        if (refusal() instanceof IOException cause) {
            endIfFailed();
            Completion.<@Nullable Void>deliver(completion, null, cause);
        } else {
            send(status, reason, headers, body, completion);
        }
    }

    private void send(
            int status, @Nullable String text, Headers fields, byte[] body, Completion<@Nullable Void> completion) {
        boolean isEmpty = body.length == 0 || !sendsBody(status);
        Throwable outcome = failure;
        OutgoingBody parts = null;
        try {
            if (outcome == null) {
                call.state = call.state.to(ExchangeState.SENDING);
                writeHead(status, text, fields, body.length, isEmpty);
                if (!isEmpty && stream.writable() < body.length) {
                    parts = newWriter(status, body.length);
                } else if (!isEmpty) {
                    stream.write(Output.Source.of(ByteBuffer.wrap(body)), body.length, true);
                }
            }
        } catch (IOException e) {
            outcome = e;
        } catch (RuntimeException | Error e) {
            stream.transport().output.fail(e);
            outcome = e;
        }
        if (parts == null) {
            call.responded();
            Completion.<@Nullable Void>deliver(completion, null, outcome);
        } else {
            writer = parts;
            // A failed write fails the end too.
            parts.submitWriteAll(ByteBuffer.wrap(body), IGNORE);
            parts.submitEnd(null, completion);
        }
    }

    private void writeHead(int status, @Nullable String text, Headers fields, long length, boolean isLast) {
        try {
            if (call.settings.dateHeader && !fields.contains("Date")) {
                fields.add("Date", HttpDate.now());
            }
            long stated = status == 205 ? 0 : Statuses.allowsBody(status) ? length : MessageStream.UNKNOWN_LENGTH;
            stream.respond(new ResponseHead(status, text, fields, stated), isLast);
        } catch (RuntimeException | Error e) {
            // HPACK's table may be out of step with the peer's now. The close aborts the exchange.
            stream.transport().output.fail(e);
        }
    }

    private boolean sendsBody(int status) {
        return Statuses.allowsBody(status) && !stream.request().method().equals("HEAD");
    }

    private void endIfFailed() {
        if (failure != null) {
            call.responded();
        }
    }
}
