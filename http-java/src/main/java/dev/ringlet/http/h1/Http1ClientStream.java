package dev.ringlet.http.h1;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.ClientStream;
import dev.ringlet.http.internal.Input;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.StreamListener.Abort;
import java.io.EOFException;
import java.io.IOException;
import java.net.ProtocolException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A client's HTTP/1 exchange. It reads while it sends, since a server may answer before the request has ended. */
final class Http1ClientStream extends Http1Stream implements ClientStream {
    private final Http1ClientConnection connection;
    private final StreamListener listener;
    private final ResponseParser parser;

    private @Nullable ResponseHead response;
    private @Nullable BodyDecoder decoder;
    private Abort abort = Abort.RESET;
    private boolean isRequestEnded;
    private boolean isSent;

    Http1ClientStream(Http1ClientConnection connection, RequestHead request, StreamListener listener) {
        super(connection.transport, request);
        this.connection = connection;
        this.listener = listener;

        parser = new ResponseParser(connection.limits, request.method());
    }

    @Override
    public @Nullable ResponseHead response() throws IOException {
        if (response == null && failure != null) {
            throw failure;
        }
        return response;
    }

    @Override
    public boolean hasContinued() {
        return parser.hasContinued;
    }

    @Override
    public boolean isSent() throws IOException {
        if (isSent) {
            return true;
        }
        var _ = writable();
        if (transport.closedCause() instanceof IOException cause) {
            throw cause;
        }
        return false;
    }

    @Override
    public void bodyRead() {
        if (!body.isWhole() && failure == null && transport.input.size() > 0) {
            transport.wake();
        }
    }

    @Override
    public int writable() throws IOException {
        if (failure != null) {
            throw failure;
        }
        if (output.failure() instanceof IOException cause) {
            throw cause;
        }
        return output.room();
    }

    @Override
    public void end(@Nullable Headers trailers) {
        if (failure != null || isRequestEnded) {
            return;
        }
        isRequestEnded = true;
        if (isUpgraded()) {
            output.end();
        } else {
            endChunks(trailers);
        }
        if (body.isWhole()) {
            transport.wake();
        }
    }

    @Override
    public void reset(IOException cause) {
        if (failure == null) {
            fail(cause);
            if (isUpgraded()) {
                connection.finish();
            } else {
                connection.abandon(this, cause);
            }
        }
    }

    void sendHead() {
        String method = request.method();
        HeadEncoder encoder = new HeadEncoder()
                .text(method)
                .text(" ")
                .text(request.target())
                .text(" HTTP/1.1")
                .lineEnd()
                .field("Host", Objects.requireNonNull(request.authority()))
                .fields(request.headers(), true);
        if (request.bodyLength() == UNKNOWN_LENGTH) {
            startChunks(encoder);
        } else if (request.statesLength()) {
            encoder.contentLength(request.bodyLength());
        }
        encoder.lineEnd().writeTo(output);
        isRequestEnded = request.bodyLength() == 0;
    }

    /** Parses what has arrived: all of it if the input is about to go, and otherwise as far as the reader keeps up. */
    void receive(boolean isClosing) {
        if (failure != null) {
            return;
        }
        // Noted now, since the output may soon be another exchange's.
        isSent |= !isClosing && isRequestEnded && output.isDrained() && output.failure() == null;
        Input input = transport.input;
        try {
            if (response == null && input.size() > 0 && parser.next(input.buffer()) instanceof ResponseHead head) {
                responded(head);
            }
            boolean isInputUsed = decoder == null
                    || decoder.decode(input.buffer(), body, isClosing ? Integer.MAX_VALUE : readAhead());
            if (isInputUsed && input.isEnded()) {
                inputEnded();
            } else if (isInputUsed && !body.isWhole() && input.size() > 0) {
                // Part of a line, which may be as long as all the headers.
                input.readAheadAtLeast(2 * input.size());
            }
        } catch (IOException e) {
            fail(ResponseParser.forCaller(e));
        }
    }

    /** Tells whether the connection can do no more for this exchange. */
    boolean isOver() {
        return failure != null
                || (body.isWhole() && output.failure() != null)
                || (body.isWhole() && isRequestEnded && (output.isDrained() || !isOutputWanted()));
    }

    /** A server that has accepted a request early may still be reading it. */
    private boolean isOutputWanted() {
        return isUpgraded() || (request.bodyLength() != 0 && response != null && response.status() < 300);
    }

    /** Tells, once it is over, whether another request may follow. */
    boolean keepsAlive() {
        // A server that has refused a body may never read the rest.
        boolean isBodyStuck =
                request.bodyLength() != 0 && response != null && response.status() >= 300 && !output.isDrained();
        return failure == null
                && output.failure() == null
                && !isBodyStuck
                && parser.keepsAlive
                && !RequestParser.hasConnectionOption(request.headers(), "close");
    }

    void report() {
        if (failure == null) {
            listener.changed();
        } else {
            listener.aborted(abort, failure);
        }
    }

    void connectionClosed(Abort kind, IOException cause) {
        receive(true);
        if (failure == null) {
            abort = kind;
            fail(cause);
        }
        report();
    }

    private void responded(ResponseHead head) throws IOException {
        if (head.status() == 101) {
            if (!request.headers().contains("Upgrade")) {
                throw new ProtocolException("The server switched protocols, though the request had no Upgrade header");
            }

            isRequestEnded = false;
        }
        response = head;
        decoder = new BodyDecoder(parser.framing, connection.limits, true);
        connection.responded(parser.version, head.headers().get("Keep-Alive"));
    }

    private void inputEnded() throws IOException {
        abort = Abort.DISCONNECTED;
        if (response == null || decoder == null) {
            throw new EOFException("The server closed the connection before it had sent a response's head");
        }
        if (!body.isWhole() && parser.framing != BodyDecoder.UNTIL_CLOSE) {
            throw new EOFException("The server closed the connection after " + decoder.arrived
                    + (parser.framing == BodyDecoder.CHUNKED ? "" : " of " + parser.framing)
                    + " bytes, before the end of the response's body");
        }
        // A send that met a reset has used that error up, and the read sees an orderly end.
        if (!body.isWhole() && response.status() < 300 && output.failure() instanceof IOException cause) {
            throw cause;
        }
        body.end(body.trailers());
        if (!isUpgraded() && !isRequestEnded) {
            throw new EOFException("The server closed the connection before the request had been sent");
        }
    }

    private boolean isUpgraded() {
        return response != null && response.status() == 101;
    }

    private void fail(IOException cause) {
        failure = cause;
        body.cut(cause);
    }
}
