package dev.ringlet.http.h2;

import dev.ringlet.http.internal.ClientStream;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Syntax;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A request and its response, on a client. */
final class Http2ClientStream extends Http2Stream implements ClientStream {
    private final boolean isHeadRequest;
    private @Nullable ResponseHead response;
    private boolean isUnprocessed;
    private boolean needsHttp1;
    private boolean hasContinued;
    private boolean hasInterimResponse;

    Http2ClientStream(Http2ClientConnection connection, int id, RequestHead request, StreamListener listener) {
        super(connection, id);
        this.listener = listener;
        isHeadRequest = request.method().equals("HEAD");
    }

    void sendHead(RequestHead request) {
        FrameWriter writer = connection.writer;

        writer.beginHeaders();
        writer.field(":method", request.method());
        writer.field(":scheme", request.scheme());
        writer.field(":authority", Objects.requireNonNull(request.authority()));
        writer.field(":path", request.target());
        writer.fields(request.headers());
        long length = request.bodyLength();
        if (request.statesLength()) {
            writer.field("content-length", Long.toString(length));
        }
        writer.endHeaders(id, length == 0);
        sent(0, length == 0);
        window.widen();
    }

    @Override
    public @Nullable ResponseHead response() throws IOException {
        if (response == null) {
            var _ = body.readable();
        }
        return response;
    }

    @Override
    public boolean isUnprocessed() {
        return isUnprocessed;
    }

    @Override
    public boolean needsHttp1() {
        return needsHttp1;
    }

    @Override
    public boolean hasContinued() {
        return hasContinued;
    }

    @Override
    public void reset(IOException cause) {
        if (!state.isClosed()) {
            resetWith(ErrorCode.CANCEL, StreamListener.Abort.RESET, cause);
        }
    }

    /** Aborts a request that the server says it has not processed. One that it has begun to answer was processed. */
    void refused(int errorCode, IOException cause) {
        needsHttp1 = errorCode == ErrorCode.HTTP_1_1_REQUIRED.number;
        // Only REFUSED_STREAM and GOAWAY vouch for it (RFC 9113, 8.7), so the wish for HTTP/1.1 must come before any
        // answer.
        isUnprocessed = response == null && !(needsHttp1 && hasInterimResponse);
        abort(StreamListener.Abort.RESET, cause);
    }

    @Override
    void receiveHeaders(HeaderBlock block, boolean isLast) throws ConnectionError {
        if (response != null) {
            super.receiveHeaders(block, isLast);
            return;
        }
        int status = status(block.status);
        hasInterimResponse |= status < 200;
        if (block.fault != null) {
            fail(ErrorCode.PROTOCOL_ERROR, block.fault);
        } else if (block.excess != null) {
            fail(ErrorCode.CANCEL, block.excess);
        } else if (status < 100 || status == 101) {
            fail(ErrorCode.PROTOCOL_ERROR, "it has no valid :status");
        } else if (status >= 200) {
            response = new ResponseHead(status, null, block.finish(), block.contentLength);
            expectBody(isHeadRequest || status == 204 || status == 304 ? 0 : block.contentLength, isLast);
            connection.announce(this);
        } else if (isLast) {
            fail(ErrorCode.PROTOCOL_ERROR, "the stream ends with status " + status);
        } else if (status == 100 && !hasContinued) {
            hasContinued = true;
            connection.announce(this);
        } else {
            connection.ignored();
        }
    }

    /** Some gateways leave the reason of HTTP/1 behind the digits. */
    private static int status(@Nullable String text) {
        boolean isShaped = text != null && (text.length() == 3 || text.startsWith(" ", 3));
        return text != null && isShaped ? (int) Syntax.decimal(text.substring(0, 3)) : -1;
    }

    @Override
    boolean receiveData(ByteBuffer source, int byteCount, int paddingBytes, boolean isLast) throws ConnectionError {
        if (response == null) {
            return fail(ErrorCode.PROTOCOL_ERROR, "DATA comes before the head");
        }
        return super.receiveData(source, byteCount, paddingBytes, isLast);
    }

    @Override
    IOException peerFault(int status, String reason) {
        return new ProtocolException("The response cannot be read: " + reason);
    }
}
