package dev.ringlet.http.h1;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.Input;
import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.ServerConnection;
import dev.ringlet.http.internal.ServerContext;
import dev.ringlet.http.internal.ServerSettings;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Transport;
import dev.ringlet.net.TcpStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.StandardSocketOptions;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Serves HTTP/1 on one connection. Requests are handled in order: the next starts when the response is complete and the
 * body has been read, even if the handler goes on. One send carries the responses to everything that one read brought.
 */
public final class Http1ServerConnection implements Transport.Protocol, ServerConnection {
    // Calls that go on after their response.
    private static final int MAX_RUNNING_CALLS = 32;
    private static final String HTTP2_PREFACE = "PRI * HTTP/2.0";
    // A client that has just connected is about to send a request.
    private static final Duration FIRST_REQUEST_WHEN_STOPPING = Duration.ofMillis(100);

    /** What the connection waits for from its client. */
    private enum Wait {
        NOTHING,
        REQUEST,
        HEAD,
        BODY,
        /** A request that was on its way when the server began to stop. */
        LAST_REQUEST
    }

    final Transport transport;
    final ServerContext context;
    private final ServerSettings settings;
    private final Input input;
    private final RequestParser parser;
    private final Deadline inputDeadline;
    private @Nullable Deadline disconnectDeadline;
    private @Nullable Runnable onHttp2;
    private @Nullable Http1ServerStream current;
    private StreamListener.Abort closeKind = StreamListener.Abort.DISCONNECTED;
    private Wait waitingFor = Wait.NOTHING;
    private long arrivalsSeen;
    private int runningCalls;
    private boolean isFresh = true;
    private boolean isStopping;
    private boolean isDone;
    private boolean resetsOnFailure;

    /** Starts serving. If the client starts with HTTP/2's preface, {@code onHttp2} is to take the transport over. */
    public Http1ServerConnection(Transport transport, ServerContext context, @Nullable Runnable onHttp2) {
        this.transport = transport;
        this.context = context;
        this.onHttp2 = onHttp2;
        settings = context.settings();
        input = transport.input;
        parser = new RequestParser(settings.limits, transport.scheme());
        inputDeadline = new Deadline(transport.loop, Deadline.Kind.INPUT, this::inputTimedOut);
        // The parsers consume whole lines, so the longest must fit.
        int longestLine = Math.max(settings.limits.firstLineBytes(), settings.limits.headerBytes());
        input.readAheadAtLeast(longestLine + LineScanner.CRLF_BYTES);
        transport.start(this);
    }

    @Override
    public void stop() {
        isStopping = true;
        transport.setLinger(Transport.Linger.SHORT);
        transport.wake();
    }

    @Override
    public void abort(IOException cause) {
        closeKind = StreamListener.Abort.STOPPED;
        transport.close(cause);
    }

    @Override
    public void advance() {

        while (!isDone && (current instanceof Http1ServerStream stream ? attend(stream) : beginNext())) {
            // Each step has started or finished an exchange.
        }
    }

    @Override
    public void closed(IOException cause) {
        leave();
        if (resetsOnFailure
                && !(cause instanceof ClosedChannelException)
                && transport.socket instanceof TcpStream tcp) {
            reset(tcp);
        }
        if (current instanceof Http1ServerStream stream) {
            current = null;
            stream.connectionClosed(closeKind, cause);
        }
    }

    boolean isStopping() {
        return isStopping;
    }

    /** Notes that a response has grown, which shows that its call is still at work. */
    void responded() {
        if (disconnectDeadline != null) {
            disconnectDeadline.clear();
        }
    }

    void callEnded() {
        runningCalls--;
        transport.flushSoon();
    }

    /** Notes that an orderly close would now pass for the end of a body, so that any other close must be a reset. */
    void bodyEndsByClose() {
        resetsOnFailure = true;
    }

    /** Returns false if the client can tell a cut body without a reset. */
    boolean resetIfBodyEndsByClose(IOException cause) {
        if (resetsOnFailure) {
            Loops.post(transport.loop, () -> transport.close(cause));
        }
        return resetsOnFailure;
    }

    private static void reset(TcpStream socket) {
        try {
            socket.setOption(StandardSocketOptions.SO_LINGER, 0);
        } catch (IOException _) {
            // The socket has closed already.
        }
        socket.close();
    }

    /** Returns true if the exchange is finished. */
    private boolean attend(Http1ServerStream stream) {
        stream.poll();
        if (input.isEnded()) {
            watchClosedClient(stream);
        }
        if (isDone) {
            return false;
        }
        if (stream.settle()) {
            current = null;
            responded();
            if (!stream.keepsAlive()) {
                finish();
            }
            return true;
        }
        if (arrivalsSeen != input.arrivals()) {
            arrivalsSeen = input.arrivals();
            waitFor(Wait.NOTHING);
        }
        waitFor(stream.awaitsBody() ? Wait.BODY : Wait.NOTHING);
        return false;
    }

    // A client that has only ended its output looks the same as one that has left, so silence decides.
    private void watchClosedClient(Http1ServerStream stream) {
        if (!stream.peerClosed()
                || !settings.cancelsOnDisconnect(stream.request.method())
                || !transport.output.isDrained()) {
            responded();
            return;
        }
        if (disconnectDeadline == null) {
            disconnectDeadline = new Deadline(
                    transport.loop, Deadline.Kind.PEER, () -> transport.close(new EOFException("The client has gone")));
        }
        if (!disconnectDeadline.isSet()) {
            disconnectDeadline.set(settings.disconnectGrace);
        }
    }

    /** Returns true if it has started an exchange. */
    private boolean beginNext() {
        if (transport.output.room() == 0 || runningCalls >= MAX_RUNNING_CALLS) {
            waitFor(Wait.NOTHING);
            return false;
        }
        if (onHttp2 instanceof Runnable handOver && startsWithHttp2()) {
            leave();
            handOver.run();
            return false;
        }
        RequestHead head;
        try {
            head = parser.next(input.buffer());
        } catch (HttpException error) {
            refuse(error);
            return false;
        }
        if (head == null) {
            awaitRequest();
            return false;
        }
        waitFor(Wait.NOTHING);
        isFresh = false;
        onHttp2 = null;
        runningCalls++;
        Http1ServerStream stream = new Http1ServerStream(this, head);
        current = stream;
        context.dispatch(stream);
        return true;
    }

    private boolean startsWithHttp2() {
        return !parser.isMidRequest()
                && LineScanner.matches(input.buffer(), input.buffer().position(), HTTP2_PREFACE);
    }

    private boolean isMidRequest() {
        return parser.isMidRequest() || input.size() > 0;
    }

    private void awaitRequest() {
        if (input.isEnded() && isMidRequest()) {
            refuse(new HttpException(400, "The request is cut short"));
        } else if (input.isEnded()) {
            finish();
        } else if (isMidRequest()) {
            waitFor(Wait.HEAD);
        } else {
            waitFor(isStopping ? Wait.LAST_REQUEST : isFresh ? Wait.HEAD : Wait.REQUEST);
        }
    }

    private void waitFor(Wait wait) {
        if (wait == waitingFor) {
            return;
        }
        waitingFor = wait;
        // A stop does not wait for the pool.
        inputDeadline.setKind(wait == Wait.LAST_REQUEST ? Deadline.Kind.PEER : Deadline.Kind.INPUT);
        switch (wait) {
            case NOTHING -> inputDeadline.clear();
            case HEAD -> inputDeadline.set(settings.headerTimeout);
            case REQUEST, BODY -> inputDeadline.set(settings.idleTimeout);
            case LAST_REQUEST -> inputDeadline.set(isFresh ? FIRST_REQUEST_WHEN_STOPPING : Duration.ZERO);
        }
    }

    private void inputTimedOut() {
        if (current instanceof Http1ServerStream stream) {
            context.countTimeout();
            stream.cutInput(timeout("The request's body paused for ", settings.idleTimeout));
            transport.wake();
        } else if (isMidRequest()) {
            refuse(timeout("The request's headers took more than ", settings.headerTimeout));
        } else {
            // No 408: a client that has pooled this connection would take it for the answer to its next request.
            finish();
        }
    }

    private static HttpException timeout(String reason, Duration limit) {
        long millis = limit.toMillis();
        return new HttpException(408, reason + (millis % 1000 == 0 ? millis / 1000 + "s" : millis + "ms"));
    }

    private void refuse(HttpException error) {
        Loops.LOG.log(
                System.Logger.Level.DEBUG, () -> "Refusing a request on " + transport + ": " + error.getMessage());
        if (error.status() == 408) {
            context.countTimeout();
        } else {
            context.countBadRequest();
        }
        byte[] text = (error.getMessage() + "\n").getBytes(UTF_8);
        new HeadEncoder()
                .statusLine(error.status(), null)
                .field("Content-Type", "text/plain; charset=UTF-8")
                .contentLength(text.length)
                .field("Connection", "close")
                .lineEnd()
                .writeTo(transport.output);
        if (!parser.isHeadRequest()) {
            transport.output.write(text, 0, text.length);
        }
        finish();
    }

    private void finish() {
        leave();
        transport.finish();
    }

    private void leave() {
        isDone = true;
        Deadline.close(inputDeadline);
        Deadline.close(disconnectDeadline);
    }
}
