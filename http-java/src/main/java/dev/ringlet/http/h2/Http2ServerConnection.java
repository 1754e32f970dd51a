package dev.ringlet.http.h2;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.BodyMemory;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.Output;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.ServerConnection;
import dev.ringlet.http.internal.ServerContext;
import dev.ringlet.http.internal.ServerSettings;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Transport;
import java.io.EOFException;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The server's side of a connection: which requests it takes, when their handlers start, and when it ends. */
public final class Http2ServerConnection extends Http2Connection<Http2ServerStream> implements ServerConnection {
    private static final int LEAST_RESET_LIMIT = 1000;
    private static final int RESETS_PER_STREAM = 10;
    // Heads need no window, so a client that reads nothing could otherwise pile them up.
    private static final int MAX_OUTPUT_TO_DISPATCH = 256 * 1024;
    private static final int WINDOW_PER_TIMEOUT = 1024 * 1024;
    private static final int MAX_TIMEOUTS_PER_WINDOW = 16;
    private static final long STOP_PING = 0x73746f70;
    private static final long WAKE_PING = 0x77616b65;
    private static final Duration STOP_WAIT = Duration.ofSeconds(1);
    private static final Duration IDLE_STOP_WAIT = Duration.ofMillis(100);

    /** What the connection as a whole waits for from its client. */
    private enum Wait {
        NOTHING,
        REQUEST,
        WINDOW,
        GRACE
    }

    final ServerContext context;
    final ServerSettings settings;

    /** Handlers that were dispatched, and whose turn on the loop came when the output was full. */
    final ArrayDeque<Runnable> deferred = new ArrayDeque<>(1);

    private final RateLimit resets;
    private final Deadline deadline;
    // Apart from the other, which a frame that comes in parts must not start again.
    private final Deadline headDeadline;
    private final ArrayDeque<Http2ServerStream> undispatched = new ArrayDeque<>();
    private @Nullable Deadline stopWait;
    private Wait waitingFor = Wait.NOTHING;
    private long progressAtWait;
    private long unitsAtHead;
    private long bytesBeforeStop;
    private long bytesKnownRead;
    private int runningHandlers;
    private int highestResetId;
    private int lastAcceptedId = Frame.MAX_STREAM_ID;
    private boolean isWaking;
    private boolean isDispatching;
    private boolean hasClientLeft;

    /** Serves a connection whose input starts, or will start, with the client's preface. */
    public Http2ServerConnection(Transport transport, ServerContext context) {
        super(
                transport,
                context.settings().limits,
                context.settings().windows,
                context.settings().maxConcurrentStreams,
                true);
        this.context = context;
        settings = context.settings();
        int resetLimit = Math.clamp(
                (long) RESETS_PER_STREAM * settings.maxConcurrentStreams, LEAST_RESET_LIMIT, Integer.MAX_VALUE);
        resets = new RateLimit(transport.loop, "reset streams", resetLimit, resetLimit);
        deadline = new Deadline(transport.loop, Deadline.Kind.INPUT, this::timedOut);
        headDeadline = new Deadline(
                transport.loop,
                Deadline.Kind.INPUT,
                () -> tooSlow("a frame or a header block took more than ", settings.headerTimeout));

        start(Frame.MAX_CONCURRENT_STREAMS, settings.maxConcurrentStreams);
    }

    /** The first GOAWAY refuses nothing. The PING's answer shows that every request sent before it has arrived. */
    @Override
    public void stop() {
        transport.setLinger(Transport.Linger.SHORT);
        if (stopWait == null && !isEnded) {
            streams.values().stream()
                    .filter(stream -> stream.state == StreamState.DRAINING)
                    .toList()
                    .forEach(Http2ServerStream::stopReading);
            writer.goAway(Frame.MAX_STREAM_ID, ErrorCode.NO_ERROR, "");
            writer.ping(STOP_PING, false);
            bytesBeforeStop = scheduler.bytesSent;
            stopWait = new Deadline(transport.loop, Deadline.Kind.PEER, this::acceptNoMore);
            stopWait.set(streams.isEmpty() ? IDLE_STOP_WAIT : STOP_WAIT);
        }
    }

    @Override
    public void abort(IOException cause) {
        undispatched.clear();
        end(StreamListener.Abort.STOPPED, cause);
        transport.close(cause);
    }

    @Override
    public void ping(long payload, boolean isAck) throws ConnectionError {
        if (isAck && payload == WAKE_PING && isWaking) {
            isWaking = false;
            return;
        }
        super.ping(payload, isAck);
        if (isAck && payload == STOP_PING && stopWait != null) {
            bytesKnownRead = bytesBeforeStop;
            acceptNoMore();
        }
    }

    /** A client's GOAWAY is about pushed streams, of which there are none. It closes the connection itself. */
    @Override
    public void goAway(int lastPushedId, int errorCode, String detail) throws ConnectionError {
        ignored();
    }

    @Override
    void headersWithoutStream(int streamId, HeaderBlock block, boolean isLast) throws ConnectionError {
        if (streamId % 2 == 0 || (streamId <= lastStreamId && streamId > highestResetId)) {
            throw ConnectionError.protocol("a client cannot open stream " + streamId + " after stream " + lastStreamId);
        }
        if (streamId <= lastStreamId) {
            // Trailers that may have crossed our reset.
            ignored();
            return;
        }
        lastStreamId = streamId;
        int limit = settings.maxConcurrentStreams;
        if (streamId > lastAcceptedId
                || (!isLast && BodyMemory.isOverdrawn())
                || streams.size() >= (knowsOurSettings ? limit : Math.max(limit, Frame.ASSUMED_STREAMS))) {
            sendReset(streamId, ErrorCode.REFUSED_STREAM);
            streamFailed();
        } else if (Requests.faultOf(block, isLast) instanceof String fault) {
            noteBadRequest(fault);
            sendReset(streamId, ErrorCode.PROTOCOL_ERROR);
            streamFailed();
        } else {
            open(streamId, block, isLast);
        }
    }

    @Override
    void dataAfterClose(int streamId) throws ConnectionError {
        // Otherwise it may have crossed our reset.
        if (streamId > highestResetId) {
            sendReset(streamId, ErrorCode.STREAM_CLOSED);
            streamFailed();
        }
    }

    @Override
    void resetByPeer(Http2ServerStream stream, int errorCode) throws ConnectionError {
        stream.abort(
                StreamListener.Abort.RESET,
                new IOException("The client reset the stream with " + ErrorCode.nameOf(errorCode)));
        if (!stream.hasResponded) {
            streamFailed();
        }
    }

    @Override
    void streamFailed() throws ConnectionError {
        resets.count(0);
    }

    @Override
    void sendReset(int streamId, ErrorCode code) {
        highestResetId = Math.max(highestResetId, streamId);
        super.sendReset(streamId, code);
    }

    @Override
    void remove(Http2Stream stream) {
        if (streams.remove(stream.id) instanceof Http2ServerStream closed) {
            closed.closeDeadlines();
            // A request that has come whole is handled as if it had not had to wait, though the connection has broken.
            boolean isKept = transport.isClosed()
                    && closed.body.isWhole()
                    && !settings.cancelsOnDisconnect(closed.request().method());
            if (closed.listener == null && !isKept) {
                undispatched.removeLastOccurrence(closed);
                closed.body.clear();
            }
        }
    }

    @Override
    int lastProcessedId() {
        return Math.min(lastStreamId, lastAcceptedId);
    }

    @Override
    void advanced() {
        dispatch();
        if (transport.input.isEnded()) {
            clientLeft();
        }
        if (isEnded) {
            return;
        }
        if (streams.isEmpty() && (hasClientLeft || lastAcceptedId != Frame.MAX_STREAM_ID)) {
            if (isStopping() && scheduler.bytesSent - bytesKnownRead > Frame.DEFAULT_WINDOW) {
                transport.setLinger(Transport.Linger.WHILE_PEER_SENDS);
            }
            finish(ErrorCode.NO_ERROR, new ClosedChannelException());
        } else {
            chooseWait();
        }
    }

    @Override
    void ended() {
        Deadline.close(deadline);
        Deadline.close(headDeadline);
        Deadline.close(stopWait);
        dispatch();
    }

    /** If curl 7.88 ends its upload after an error response, it sees that the call is over only at the next frame. */
    void wakeClient() {
        if (!isWaking) {
            isWaking = true;
            writer.ping(WAKE_PING, false);
        }
    }

    /** How long a window of this size may stay shut. Clients read about half of a window before they open it again. */
    Duration timeoutForWindow(long windowBytes) {
        Duration timeout = settings.idleTimeout;
        return Deadline.isFinite(timeout)
                ? timeout.multipliedBy(Math.clamp(windowBytes / WINDOW_PER_TIMEOUT, 1, MAX_TIMEOUTS_PER_WINDOW))
                : timeout;
    }

    boolean isOutputFull() {
        return !isEnded && transport.output.size() >= MAX_OUTPUT_TO_DISPATCH;
    }

    boolean isStopping() {
        return stopWait != null;
    }

    void handlerEnded() {
        if (runningHandlers-- == settings.maxConcurrentStreams && !undispatched.isEmpty()) {
            if (isEnded) {
                dispatch();
            } else {
                transport.wake();
            }
        }
    }

    private void open(int streamId, HeaderBlock block, boolean isLast) throws ConnectionError {
        try {
            Http2ServerStream stream =
                    new Http2ServerStream(this, streamId, Requests.headOf(block, isLast, transport.scheme(), limits));
            streams.put(streamId, stream);
            undispatched.addLast(stream);
            stream.expectBody(block.contentLength, isLast);
            if (!isLast && (block.contentLength < 0 || block.contentLength > receiveWindows.initialWindow)) {
                stream.window.widen();
            }
        } catch (HttpException refusal) {
            refuse(streamId, refusal, !"HEAD".equals(block.method), isLast);
        }
    }

    /** Answers with no stream of its own, so the text goes along only if there is room for it at once. */
    private void refuse(int streamId, HttpException refusal, boolean takesBody, boolean isRequestEnded)
            throws ConnectionError {
        noteBadRequest(refusal.getMessage());
        if (isOutputFull()) {
            sendReset(streamId, ErrorCode.REFUSED_STREAM);
        } else {
            byte[] text = (refusal.getMessage() + "\n").getBytes(UTF_8);
            boolean hasText = takesBody && text.length <= Math.min(peerInitialWindow, scheduler.room());
            Headers headers = Headers.of("content-type", "text/plain; charset=utf-8");
            Http2ServerStream.writeHead(
                    writer,
                    streamId,
                    new ResponseHead(refusal.status(), null, headers, hasText ? text.length : 0),
                    !hasText);
            if (hasText) {
                writer.data(streamId, Output.Source.of(ByteBuffer.wrap(text)), text.length, true);
                scheduler.sent(text.length);
            }
            if (!isRequestEnded) {
                sendReset(streamId, ErrorCode.NO_ERROR);
            }
        }
        streamFailed();
    }

    private void noteBadRequest(@Nullable String reason) {
        context.countBadRequest();
        Loops.LOG.log(System.Logger.Level.DEBUG, () -> "Refusing a request on " + transport + ": " + reason);
    }

    /** A handler holds its place until it ends, even after a reset, so resets cannot multiply the work in progress. */
    private void dispatch() {
        if (isDispatching) {
            return;
        }
        isDispatching = true;
        try {
            while (!deferred.isEmpty() && !isOutputFull()) {
                deferred.removeFirst().run();
            }
            while (!undispatched.isEmpty() && runningHandlers < settings.maxConcurrentStreams && !isOutputFull()) {
                Http2ServerStream stream = undispatched.removeFirst();
                runningHandlers++;
                context.dispatch(stream);
                if (isEnded) {
                    stream.notifyListener();
                } else if (hasClientLeft) {
                    tellOfLeaving(stream);
                }
            }
        } finally {
            isDispatching = false;
        }
    }

    /** No more of a request will come, nor any window. The responses that need neither may still be sent. */
    private void clientLeft() {
        boolean isNews = !hasClientLeft;
        hasClientLeft = true;
        for (Http2ServerStream stream : List.copyOf(streams.values())) {
            if (stream.state.canReceive() || stream.wantsWindow() || scheduler.isStarved(stream)) {
                abortForLeaving(stream);
            } else if (isNews) {
                tellOfLeaving(stream);
            }
        }
    }

    private static void tellOfLeaving(Http2ServerStream stream) {
        if (!stream.state.isClosed() && stream.listener != null) {
            stream.listener.peerClosed();
        }
    }

    private static void abortForLeaving(Http2ServerStream stream) {
        stream.abort(StreamListener.Abort.DISCONNECTED, new EOFException("The client has closed the connection"));
    }

    private void acceptNoMore() {
        if (lastAcceptedId == Frame.MAX_STREAM_ID) {
            lastAcceptedId = Math.min(lastStreamId, Frame.MAX_STREAM_ID - 1);
            if (!streams.isEmpty()) {
                writer.goAway(lastStreamId, ErrorCode.NO_ERROR, "");
            }
            transport.wake();
        }
    }

    private void chooseWait() {
        boolean isWithinHead = reader.isWithinHead() || (transport.input.size() > 0 && !reader.isWithinData());
        if (hasClientLeft || !isWithinHead) {
            headDeadline.clear();
        } else if (!headDeadline.isSet() || unitsAtHead != reader.unitsRead()) {
            unitsAtHead = reader.unitsRead();
            headDeadline.set(settings.headerTimeout);
        }
        if (hasClientLeft) {
            waitFor(Wait.GRACE, usefulFrames, settings.disconnectGrace);
        } else if (streams.isEmpty()) {
            waitFor(Wait.REQUEST, lastStreamId, settings.idleTimeout);
        } else if (scheduler.isStarved()) {
            waitFor(Wait.WINDOW, scheduler.bytesSent, timeoutForWindow(scheduler.largestWindow));
        } else {
            waitFor(Wait.NOTHING, 0, null);
        }
    }

    /** The time starts again only if the wait is another, or its measure of progress has moved. */
    private void waitFor(Wait wait, long progress, @Nullable Duration timeout) {
        if (wait != waitingFor || progress != progressAtWait) {
            waitingFor = wait;
            progressAtWait = progress;
            if (timeout == null) {
                deadline.clear();
            } else {
                deadline.set(timeout);
            }
        }
    }

    private void timedOut() {
        switch (waitingFor) {
            case WINDOW ->
                tooSlow("the connection's window stayed shut for ", timeoutForWindow(scheduler.largestWindow));
            case REQUEST -> finish(ErrorCode.NO_ERROR, new ClosedChannelException());
            case GRACE -> {
                for (Http2ServerStream stream : List.copyOf(streams.values())) {
                    if (settings.cancelsOnDisconnect(stream.request().method())) {
                        abortForLeaving(stream);
                    }
                }
                transport.wake();
            }
            case NOTHING -> {}
        }
    }

    private void tooSlow(String what, Duration timeout) {
        context.countTimeout();
        finish(ErrorCode.ENHANCE_YOUR_CALM, new SocketTimeoutException(what + timeout.toMillis() + " ms"));
    }
}
