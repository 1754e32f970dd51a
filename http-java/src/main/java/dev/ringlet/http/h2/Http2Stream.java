package dev.ringlet.http.h2;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.Output;
import dev.ringlet.http.internal.StreamListener;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** What the two roles share of a stream: its {@link StreamState}, its bodies and its windows. */
abstract class Http2Stream implements MessageStream {
    final int id;
    final Http2Connection<?> connection;
    final BodyQueue body;
    final ReceiveWindows.Window window;
    StreamState state = StreamState.OPEN;
    /** Null before the exchange has started, and after it has been released. */
    @Nullable
    StreamListener listener;
    /** Whether the connection has it in line for {@link #notifyListener}. */
    boolean hasNews;

    private long bytesExpected = UNKNOWN_LENGTH;
    // Relative to the peer's initial window, which SETTINGS may change for all streams at once.
    private long sendCredit;
    private boolean wantsWindow;
    private @Nullable IOException abortCause;
    private StreamListener.Abort abortKind = StreamListener.Abort.RESET;

    Http2Stream(Http2Connection<?> connection, int id) {
        this.connection = connection;
        this.id = id;
        body = new BodyQueue(connection.transport.bodyMemory);
        window = connection.receiveWindows.new Window(id);
    }

    /** Returns what a reader sees of a fault in the peer's message. */
    abstract IOException peerFault(int status, String reason);

    @Override
    public final BodyQueue body() {
        return body;
    }

    @Override
    public final void bodyRead() {
        if (state.canReceive() && !body.hasFailed()) {
            window.reopen(body.size());
        }
    }

    @Override
    public int writable() throws IOException {
        if (abortCause != null) {
            throw abortCause;
        }
        wantsWindow = sendWindow() <= 0;
        return wantsWindow || !state.canSend() ? 0 : (int) Math.min(sendWindow(), connection.scheduler.allowance(this));
    }

    @Override
    public final void write(Output.Source source, int byteCount, boolean isLast) {
        connection.writer.data(id, source, byteCount, isLast);
        sent(byteCount, isLast);
    }

    @Override
    public final void end(@Nullable Headers lastFields) {
        if (!state.canSend()) {
            return;
        }
        if (lastFields == null || lastFields.size() == 0) {
            connection.writer.endStream(id);
        } else {
            connection.writer.beginHeaders();
            connection.writer.fields(lastFields);
            connection.writer.endHeaders(id, true);
        }
        sent(0, true);
    }

    final boolean wantsWindow() {
        return wantsWindow && state.canSend();
    }

    final long sendWindow() {
        return connection.peerInitialWindow + sendCredit;
    }

    /** Accounts for a head or a piece of the body. */
    final void sent(int byteCount, boolean isLast) {
        sendCredit -= byteCount;
        connection.sent(byteCount);
        if (isLast) {
            connection.scheduler.remove(this);
            moveTo(state.afterLocalEnd());
        }
    }

    /** Starts the incoming body, whose length may be unknown. */
    final void expectBody(long length, boolean isLast) throws ConnectionError {
        bytesExpected = length;
        if (isLast) {
            endRemote(null);
        }
    }

    /** Consumes the bytes and returns true, unless they are unwanted or in error. */
    boolean receiveData(ByteBuffer source, int byteCount, int paddingBytes, boolean isLast) throws ConnectionError {
        if (!state.canReceive()) {
            return fail(ErrorCode.STREAM_CLOSED, "DATA follows the end of the stream");
        }
        if (!window.take(byteCount + paddingBytes)) {
            return fail(ErrorCode.FLOW_CONTROL_ERROR, "DATA exceeds the stream's window");
        }
        if (bytesExpected != UNKNOWN_LENGTH) {
            if (byteCount > bytesExpected) {
                return fail(ErrorCode.PROTOCOL_ERROR, "the body is longer than its content-length");
            }
            bytesExpected -= byteCount;
        }
        boolean isWanted = !body.hasFailed() && state != StreamState.DRAINING;
        if (isWanted) {
            body.append(source, byteCount);
        }
        if (isLast) {
            endRemote(null);
        } else if (paddingBytes > 0 || !isWanted) {
            bodyRead();
        }
        connection.announce(this);
        return isWanted;
    }

    /** Takes a header block after the one that opened the stream: the trailers. */
    void receiveHeaders(HeaderBlock block, boolean isLast) throws ConnectionError {
        if (!state.canReceive()) {
            fail(ErrorCode.STREAM_CLOSED, "HEADERS follows the end of the stream");
        } else if (block.fault != null) {
            fail(ErrorCode.PROTOCOL_ERROR, block.fault);
        } else if (!isLast || block.hasRequestFields() || block.status != null) {
            fail(ErrorCode.PROTOCOL_ERROR, "trailers must end the stream and hold no pseudo-header");
        } else {
            if (block.excess != null) {
                failReads(peerFault(431, "in the trailers, " + block.excess));
            }
            endRemote(block.finish());
            connection.announce(this);
        }
    }

    final void windowUpdate(int increment) throws ConnectionError {
        sendCredit += increment;
        if (increment == 0) {
            fail(ErrorCode.PROTOCOL_ERROR, "a WINDOW_UPDATE adds nothing");
        } else if (sendWindow() > Frame.MAX_WINDOW) {
            fail(ErrorCode.FLOW_CONTROL_ERROR, "the stream's window is too large");
        } else {
            sendWindowChanged();
        }
    }

    final void sendWindowChanged() {
        if (wantsWindow && sendWindow() > 0) {
            wantsWindow = false;
            connection.announce(this);
        }
    }

    /** Resets the stream for a fault of the peer, and returns false. */
    final boolean fail(ErrorCode code, String reason) throws ConnectionError {
        resetWith(code, StreamListener.Abort.RESET, peerFault(400, reason));
        connection.streamFailed();
        return false;
    }

    /** Tells the peer, if the stream is still open, and fails both directions. */
    final void resetWith(ErrorCode code, StreamListener.Abort kind, IOException cause) {
        if (!state.isClosed()) {
            connection.sendReset(id, code);
        }
        failReads(cause);
        abort(kind, cause);
    }

    /** Ends the stream with no word to the peer. A body that has arrived whole stays readable. */
    final void abort(StreamListener.Abort kind, IOException cause) {
        if (state.isClosed()) {
            return;
        }
        abortKind = kind;
        abortCause = cause;
        if (state.canReceive()) {
            failReads(cause);
        }
        connection.scheduler.remove(this);
        moveTo(StreamState.RESET);
        connection.announce(this);
    }

    final void failReads(IOException cause) {
        body.discard(cause);
        window.close();
    }

    /** Drops the rest of the incoming body as it comes, whatever its length. */
    final void drain() {
        moveTo(state.afterHandlerEnd());
        bytesExpected = UNKNOWN_LENGTH;
        bodyRead();
    }

    /** Runs users' code, so it is never called while a frame is being read or written. */
    void notifyListener() {
        if (listener == null) {
            return;
        }
        if (abortCause != null) {
            listener.aborted(abortKind, abortCause);
        } else {
            listener.changed();
        }
    }

    private void endRemote(@Nullable Headers trailers) throws ConnectionError {
        if (bytesExpected > 0) {
            fail(ErrorCode.PROTOCOL_ERROR, "the body ends " + bytesExpected + " bytes short of its content-length");
            return;
        }
        body.end(trailers);
        moveTo(state.afterRemoteEnd());
    }

    private void moveTo(StreamState next) {
        state = next;
        if (next.isClosed()) {

            window.close();
            connection.remove(this);
        }
    }
}
