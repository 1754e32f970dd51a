package dev.ringlet.http.h1;

import dev.ringlet.fs.SequentialReader;
import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.http.internal.Input;
import dev.ringlet.http.internal.Output;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.ServerStream;
import dev.ringlet.http.internal.Statuses;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Transport;
import dev.ringlet.io.Completion;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One HTTP/1 exchange. It writes the headers that delimit the response itself, so that no handler can shift the next. */
final class Http1ServerStream extends Http1Stream implements ServerStream {
    // A body up to this size may pass the output's limit, to leave with its head in one send.
    private static final int WHOLE_BODY_BYTES = 64 * 1024;

    private final Http1ServerConnection connection;
    private final boolean isHttp10;
    private @Nullable BodyDecoder decoder;
    private @Nullable BodyQueue rawInput;

    // Null once the exchange has been released.
    private @Nullable StreamListener listener;
    private @Nullable Runnable pendingTransfer;
    private int wholeBodyLeft;
    private boolean awaitsContinue;
    private boolean isReaderWaiting;
    private boolean keepsAlive;
    private boolean isResponseOver;

    Http1ServerStream(Http1ServerConnection connection, RequestHead request) {
        super(connection.transport, request);
        this.connection = connection;
        isHttp10 = request.version() == HttpVersion.HTTP_1_0;
        if (request.bodyLength() == 0) {
            body.end(null);
        } else {
            decoder = new BodyDecoder(request.bodyLength(), connection.context.settings().limits, false);
            // This shows whether a small body is whole, or malformed, before the response's head.
            receive();
            awaitsContinue = request.expectsContinue() && !body.isWhole();
        }
    }

    @Override
    public RequestHead request() {
        return request;
    }

    @Override
    public Transport transport() {
        return transport;
    }

    @Override
    public void setListener(StreamListener listener) {
        this.listener = listener;
    }

    @Override
    public void bodyRead() {
        receive();
        transport.flushSoon();
    }

    @Override
    public void setReaderWaiting(boolean isWaiting) {
        isReaderWaiting = isWaiting;
        transport.flushSoon();
    }

    @Override
    public void inform(ResponseHead head) {
        if (failure != null || isHttp10 || (head.status() == 100 && !awaitsContinue)) {
            return;
        }
        awaitsContinue &= head.status() != 100;
        new HeadEncoder()
                .statusLine(head.status(), head.reason())
                .fields(head.headers(), false)
                .lineEnd()
                .writeTo(output);
        connection.responded();
    }

    @Override
    public void respond(ResponseHead head, boolean isLast) {
        if (failure != null) {
            return;
        }
        boolean hasNoLength = head.bodyLength() == UNKNOWN_LENGTH && Statuses.allowsBody(head.status());
        wholeBodyLeft = head.bodyLength() > WHOLE_BODY_BYTES ? 0 : (int) Math.max(head.bodyLength(), 0);

        boolean endsByClose = hasNoLength && isHttp10 && !isLast;
        if (endsByClose) {
            connection.bodyEndsByClose();
        }
        keepsAlive = !endsByClose
                && !awaitsContinue
                && !connection.isStopping()
                && !body.hasFailed()
                && RequestParser.keepsAlive(request)
                && !RequestParser.hasConnectionOption(head.headers(), "close");
        HeadEncoder encoder =
                new HeadEncoder().statusLine(head.status(), head.reason()).fields(head.headers(), false);
        if (hasNoLength && !isHttp10) {
            startChunks(encoder);
        } else if (head.bodyLength() >= 0) {
            encoder.contentLength(head.bodyLength());
        }
        String options =
                !keepsAlive ? "close" : isHttp10 ? "keep-alive" : head.headers().get("Connection");
        if (options != null) {
            encoder.field("Connection", options);
        }
        encoder.lineEnd().writeTo(output);
        connection.responded();
        if (isLast) {
            markResponseOver();
        }
    }

    @Override
    public void upgrade(ResponseHead head, BodyQueue input) {
        rawInput = input;
        receive();
        new HeadEncoder()
                .statusLine(head.status(), head.reason())
                .fields(head.headers(), true)
                .lineEnd()
                .writeTo(output);
        connection.responded();
        transport.flushSoon();
    }

    @Override
    public int writable() throws IOException {
        if (failure != null) {
            throw failure;
        }
        int room = output.room();
        return wholeBodyLeft > room && output.mayPassLimit() ? wholeBodyLeft : room;
    }

    @Override
    public void write(Output.Source source, int byteCount, boolean isLast) {
        wholeBodyLeft = Math.max(wholeBodyLeft - byteCount, 0);
        connection.responded();
        super.write(source, byteCount, isLast);
    }

    @Override
    public void end(@Nullable Headers trailers) {
        if (failure == null) {
            endChunks(trailers);
            markResponseOver();
        }
    }

    @Override
    public boolean canTransfer() {
        return transport.tlsSession() == null && failure == null;
    }

    @Override
    public void transfer(SequentialReader source, long maxBytes, Completion<Long> completion) {
        pendingTransfer = () -> {
            if (failure == null) {
                connection.responded();
                output.transfer(source, maxBytes, completion);
            } else {
                completion.complete(null, failure);
            }
        };
        if (failure == null) {
            transport.wake();
        } else {
            startTransfer();
        }
    }

    @Override
    public void reset(IOException cause) {
        if (failure != null || (isResponseOver && !isUpgraded())) {
            return;
        }
        failure = cause;
        keepsAlive = false;
        cutInput(cause);
        if (!connection.resetIfBodyEndsByClose(cause)) {
            markResponseOver();
        }
    }

    @Override
    public void release() {

        listener = null;
        body.clear();
        if (rawInput != null) {
            rawInput.clear();
        }
        connection.callEnded();
    }

    /** Lets the handler's reads and writes go on. */
    void poll() {
        receive();
        if (listener != null) {
            listener.changed();
        }
        if (failure != null || output.isDrained()) {
            startTransfer();
        }
    }

    /** Tells whether the connection is done with this exchange. */
    boolean settle() {
        boolean isReleased = listener == null;
        if (!isResponseOver || isUpgraded()) {
            return isResponseOver && (isReleased || failure != null);
        }
        if (isReleased && (!keepsAlive || connection.isStopping())) {
            return true;
        }
        receive();
        if (body.hasFailed() && listener != null) {
            listener.changed();
        }
        return body.isWhole() || body.hasFailed();
    }

    /** Tells, once it has settled, whether another request may follow. */
    boolean keepsAlive() {
        return keepsAlive && body.isWhole();
    }

    /** Tells whether the client owes bytes that someone is waiting for. */
    boolean awaitsBody() {
        return (isReaderWaiting || listener == null) && !isUpgraded() && !body.isWhole() && !body.hasFailed();
    }

    /** Fails the read that follows what has arrived. */
    void cutInput(IOException cause) {
        body.cut(cause);
        if (rawInput != null) {
            rawInput.cut(cause);
        }
    }

    /** Reports the end of the client's output, and tells whether a response is still owed to it. */
    boolean peerClosed() {
        if (listener != null && !isUpgraded()) {
            listener.peerClosed();
        }
        return !isUpgraded() && !isResponseOver;
    }

    void connectionClosed(StreamListener.Abort kind, IOException cause) {
        if (failure == null) {
            failure = cause;
        }
        if (listener != null) {
            receive();
        }
        cutInput(cause);
        if (listener != null) {
            listener.aborted(kind, cause);
        }
        startTransfer();
    }

    /** Takes what has arrived for this exchange out of the input. A body that nobody can read any more is dropped. */
    private void receive() {
        Input input = transport.input;
        if (decoder == null && rawInput == null) {
            return;
        }
        int maxQueued = transport.isClosed() ? Integer.MAX_VALUE : readAhead();
        if (decoder != null && !body.isWhole() && !body.hasFailed()) {
            boolean isDropped = isUpgraded() || (listener == null && isResponseOver);
            try {
                boolean isInputUsed = decoder.decode(input.buffer(), body, isDropped ? Integer.MAX_VALUE : maxQueued);
                if (isInputUsed && !body.isWhole() && input.isEnded() && !transport.isClosed()) {
                    throw new HttpException(400, "The request's body is cut short");
                }
            } catch (HttpException e) {
                connection.context.countBadRequest();
                cutInput(e);
                transport.wake();
            }
            if (isDropped) {
                body.clear();
            }
        }
        if (rawInput != null && body.isWhole() && !rawInput.hasFailed()) {
            rawInput.append(input.buffer(), Math.clamp(maxQueued - rawInput.size(), 0, input.size()));
            if (input.size() == 0 && input.isEnded()) {
                rawInput.end(null);
            }
        }
    }

    private boolean isUpgraded() {
        return rawInput != null;
    }

    private void startTransfer() {
        if (pendingTransfer instanceof Runnable transfer) {
            pendingTransfer = null;
            transfer.run();
        }
    }

    private void markResponseOver() {
        isResponseOver = true;
        // Any other output ends once the exchange has settled, since an earlier end would make the client stop its
        // upload.
        if (!keepsAlive && (isHttp10 || awaitsContinue || isUpgraded())) {
            output.end();
        }
        transport.flushSoon();
    }
}
