package dev.ringlet.http.h2;

import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.ServerStream;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Transport;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A request and its response, on a server. */
final class Http2ServerStream extends Http2Stream implements ServerStream {
    private static final int MAX_DRAINED_BYTES = 4 * 1024 * 1024;
    private static final int FIRST_STATUS = 100;
    private static final List<String> STATUSES =
            IntStream.range(FIRST_STATUS, 1000).mapToObj(Integer::toString).toList();

    private final Http2ServerConnection server;
    private final RequestHead request;
    boolean hasResponded;
    private boolean awaitsContinue;
    private int drainedBytes;
    private @Nullable Deadline readDeadline;
    private @Nullable Deadline writeDeadline;

    Http2ServerStream(Http2ServerConnection server, int id, RequestHead request) {
        super(server, id);
        this.server = server;
        this.request = request;
        awaitsContinue = request.expectsContinue();
    }

    /** Writes a response's head. */
    static void writeHead(FrameWriter writer, int streamId, ResponseHead head, boolean isLast) {
        writer.beginHeaders();
        writer.field(":status", STATUSES.get(head.status() - FIRST_STATUS));
        writer.fields(head.headers());
        if (head.bodyLength() != UNKNOWN_LENGTH) {
            writer.field("content-length", Long.toString(head.bodyLength()));
        }
        writer.endHeaders(streamId, isLast);
    }

    @Override
    public RequestHead request() {
        return request;
    }

    @Override
    public Transport transport() {
        return server.transport;
    }

    @Override
    public void setListener(StreamListener exchange) {
        listener = exchange;
    }

    @Override
    public boolean defersHandler(Runnable retry) {
        return server.isOutputFull() && server.deferred.add(retry);
    }

    @Override
    public void inform(ResponseHead head) {
        if (state.canSend() && (head.status() != 100 || awaitsContinue)) {
            awaitsContinue &= head.status() != 100;
            writeHead(server.writer, id, head, false);
        }
    }

    @Override
    public void respond(ResponseHead head, boolean isLast) {
        hasResponded = true;
        if (state.canSend()) {
            writeHead(server.writer, id, head, isLast);
            sent(0, isLast);
        }
    }

    @Override
    public void setReaderWaiting(boolean isWaiting) {
        if (isWaiting && state.canReceive()) {
            if (readDeadline == null) {
                readDeadline = new Deadline(transport().loop, Deadline.Kind.INPUT, this::readTimedOut);
            }
            readDeadline.set(server.settings.idleTimeout);
        } else if (readDeadline != null) {
            readDeadline.clear();
        }
    }

    @Override
    public int writable() throws IOException {
        boolean wasWaiting = wantsWindow();
        int byteCount = super.writable();
        if (wantsWindow() && !wasWaiting) {
            if (writeDeadline == null) {
                writeDeadline = new Deadline(transport().loop, Deadline.Kind.INPUT, this::writeTimedOut);
            }
            writeDeadline.set(server.timeoutForWindow(server.peerInitialWindow));
        }
        return byteCount;
    }

    @Override
    public void reset(IOException cause) {
        resetWith(state.canSend() ? ErrorCode.INTERNAL_ERROR : ErrorCode.NO_ERROR, StreamListener.Abort.RESET, cause);
    }

    @Override
    public void release() {
        listener = null;
        body.clear();
        if (state == StreamState.HALF_CLOSED_LOCAL && !server.isStopping() && !body.hasFailed()) {
            // RFC 9113, 8.1 allows a reset here, but curl 7.88 then drops the response, and OkHttp its connection.
            drain();
            setReaderWaiting(true);
        } else if (!state.isClosed()) {
            stopReading();
        }
        server.handlerEnded();
    }

    @Override
    boolean receiveData(ByteBuffer source, int byteCount, int paddingBytes, boolean isLast) throws ConnectionError {
        if (readDeadline != null && readDeadline.isSet() && byteCount > 0) {
            setReaderWaiting(true);
        }
        if (state == StreamState.DRAINING) {
            drainedBytes += byteCount;
            if (drainedBytes > MAX_DRAINED_BYTES) {
                stopReading();
                return false;
            }
            if (isLast) {
                server.wakeClient();
            }
        }

        return super.receiveData(source, byteCount, paddingBytes, isLast);
    }

    @Override
    IOException peerFault(int status, String reason) {
        server.context.countBadRequest();
        return new HttpException(status, "The request cannot be read: " + reason);
    }

    /** Resets the stream. After a whole response, that only tells the client to stop sending. */
    void stopReading() {
        reset(new IOException("The exchange has ended"));
    }

    void closeDeadlines() {
        Deadline.close(readDeadline);
        Deadline.close(writeDeadline);
    }

    private void readTimedOut() {
        if (state == StreamState.DRAINING) {
            stopReading();
        } else if (state.canReceive()) {
            server.context.countTimeout();
            failReads(new HttpException(
                    408, "The request's body paused for " + server.settings.idleTimeout.toMillis() + " ms"));
            server.announce(this);
        }
    }

    private void writeTimedOut() {
        if (wantsWindow()) {
            server.context.countTimeout();
            long millis = server.timeoutForWindow(server.peerInitialWindow).toMillis();
            resetWith(
                    ErrorCode.CANCEL,
                    StreamListener.Abort.DISCONNECTED,
                    new SocketTimeoutException("The client has read nothing for " + millis + " ms"));
        }
    }
}
