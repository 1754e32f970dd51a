package dev.ringlet.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.EventLoop;
import dev.ringlet.fs.RingFile;
import dev.ringlet.http.internal.IncomingBody;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.OutgoingBody;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.server.FileResponse;
import dev.ringlet.http.server.ServerCall;
import dev.ringlet.http.server.ServerResponse;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.net.SocketAddress;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import java.util.function.Consumer;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * One request and its response. Any thread may use it. No method blocks: on the connection's loop a call acts at once,
 * and from another thread it is passed to the loop. Calls on it and on its bodies take effect in the order in which they
 * were made, whichever threads made them.
 *
 * <p>There is one response, and starting a second throws {@link IllegalStateException}. The server writes {@code
 * Content-Length} and {@code Transfer-Encoding} itself, and leaves out the body for HEAD and for status 204, 205 and
 * 304. The exchange ends with its response, unless it is {@linkplain #hold held}; what is then unread of the request is
 * dropped.
 */
public final class HttpExchange {
    private static final byte[] EMPTY = {};
    private static final AtomicReferenceFieldUpdater<HttpExchange, @Nullable BodyReader> BODY =
            AtomicReferenceFieldUpdater.newUpdater(HttpExchange.class, BodyReader.class, "body");

    private final ServerCall call;
    private final RequestHead request;
    private volatile @Nullable BodyReader body;

    HttpExchange(ServerCall call) {
        this.call = call;
        request = call.stream.request();
    }

    /** Returns the method, in the case in which it came. */
    public String method() {
        return request.method();
    }

    /** Returns the path and query, still percent-encoded, or {@code *}. */
    public String target() {
        return request.target();
    }

    /** Returns the target up to its {@code ?}. It is neither decoded nor normalised, so it may hold {@code ..}. */
    public String path() {
        return request.path();
    }

    /** Returns the target after its {@code ?}, not decoded, or null if it has none. */
    public @Nullable String query() {
        int mark = target().indexOf('?');
        return mark < 0 ? null : target().substring(mark + 1);
    }

    /** Returns {@code https} if the connection has TLS, and else {@code http}. */
    public String scheme() {
        return call.stream.transport().scheme();
    }

    /** Returns the host and port that the client asked for, or null if it named none, as in HTTP/1.0. */
    public @Nullable String authority() {
        return request.authority();
    }

    /** Returns the request's version. */
    public HttpVersion version() {
        return request.version();
    }

    /** Returns the request's headers. */
    public Headers headers() {
        return request.headers();
    }

    /** Returns the length of the request's body: 0 if there is none, and -1 if the client has not stated it. */
    public long bodyLength() {
        return request.bodyLength();
    }

    /** Returns the request's body. A client that expects {@code 100 Continue} gets it when a read first waits. */
    public BodyReader body() {
        if (body == null) {
            BodyReader made = new BodyReader(new IncomingBody(call.stream.body(), call.calls, call));
            if (BODY.compareAndSet(this, null, made)) {
                call.calls.run(() -> call.attach(made.inside));
            }
        }
        return Objects.requireNonNull(body);
    }

    /** Returns the connection's loop. */
    public EventLoop loop() {
        return call.calls.loop();
    }

    /** Returns the server's end of the connection. */
    public SocketAddress localAddress() {
        return call.stream.transport().socket.localAddress();
    }

    /** Returns the client's end of the connection. */
    public SocketAddress remoteAddress() {
        return call.stream.transport().socket.remoteAddress();
    }

    /** Returns the TLS session, with the client's certificates if it showed any, or null in clear text. */
    public @Nullable SSLSession tlsSession() {
        return call.stream.transport().tlsSession();
    }

    /** Returns the headers to send. Do not touch them once the response has started. */
    public Headers responseHeaders() {
        return call.response.headers;
    }

    /** Sets HTTP/1's status text, in place of the usual one. Control characters become spaces. */
    public void setReason(String reason) {
        call.response.reason = Objects.requireNonNull(reason, "reason");
    }

    /** Tells whether the response has started, so that its status can no longer be chosen. */
    public boolean isResponseStarted() {
        return call.response.isStarted();
    }

    /** Responds without a body. */
    public void respond(int status) {
        respond(status, EMPTY);
    }

    /** Responds with text in UTF-8, as {@code text/plain} unless the headers name another type. */
    public void respond(int status, String text) {
        byte[] body = text.getBytes(UTF_8);
        call.response.start(status);
        if (!responseHeaders().contains("Content-Type")) {
            responseHeaders().add("Content-Type", ServerResponse.PLAIN_TEXT);
        }
        call.response.sendWhole(status, body, ServerResponse.IGNORE);
    }

    /** Responds with these bytes. The array may be shared, but must not change afterwards. */
    public void respond(int status, byte[] body) {
        submitRespond(status, body, ServerResponse.IGNORE);
    }

    /**
     * As {@link #respond(int, byte[])}, and completes when the bytes are queued and the array is free. It fails if the
     * client has gone. A cancel before then aborts the response.
     */
    public Operation<@Nullable Void> submitRespond(int status, byte[] body, Completion<@Nullable Void> completion) {
        Objects.requireNonNull(body, "body");
        Objects.requireNonNull(completion, "completion");
        call.response.start(status);
        call.response.sendWhole(status, body, completion);
        return call.response;
    }

    /**
     * Responds with a file, which keeps its content if another is renamed over it meanwhile. A missing file gets a 404.
     * It serves any path that it is given, so check one that comes from a request.
     */
    public void respondFile(int status, Path path) {
        Objects.requireNonNull(path, "path");
        call.response.start(status);
        call.calls.run(() -> FileResponse.open(call, status, path));
    }

    /**
     * Responds with {@code length} bytes of an open file, which the caller closes after the completion. If it fails
     * before anything was sent, {@link #isResponseStarted} is false again, and the caller must respond or {@link #fail}.
     * A later failure, such as a file that is too short, or a cancel, aborts the response.
     */
    public Operation<@Nullable Void> submitRespondFile(
            int status, RingFile file, long position, long length, Completion<@Nullable Void> completion) {
        checkLength(length);
        FileResponse response = new FileResponse(call, status, file, position, length, completion);
        call.response.start(status);
        if (!call.calls.run(response::begin)) {
            completion.complete(null, new ClosedChannelException());
        }
        return call.response;
    }

    /** Sends the head of a response of unknown length, and returns its body. */
    public BodyWriter startResponse(int status) {
        return new BodyWriter(call.response.stream(status, MessageStream.UNKNOWN_LENGTH));
    }

    /** Sends the head of a response, and returns its body. For HEAD, the length is that of the body that GET would get. */
    public BodyWriter startResponse(int status, long length) {
        checkLength(length);
        return new BodyWriter(call.response.stream(status, length));
    }

    /** Sends an interim response, such as 103. It does nothing once the response has started, or for HTTP/1.0. */
    public void inform(int status, Headers headers) {
        if (status < 100 || status > 199 || status == 101) {
            throw new IllegalArgumentException("an interim status is from 100 to 199 and not 101, but is " + status);
        }
        Objects.requireNonNull(headers, "headers");
        call.response.inform(status, headers);
    }

    /**
     * Responds with 101 and the response headers, which should hold {@code Upgrade} and {@code Connection}, and returns
     * the connection's bytes.
     *
     * @throws UnsupportedOperationException on HTTP/2
     */
    public UpgradedStream upgrade() {
        if (version() == HttpVersion.HTTP_2) {
            throw new UnsupportedOperationException("An HTTP/2 request cannot be upgraded");
        }
        OutgoingBody output = new OutgoingBody(call.stream, call.calls);
        return new UpgradedStream(
                new BodyReader(call.upgrade(output)), new BodyWriter(output), call.calls, call.response::abort);
    }

    /**
     * Reports that the request cannot be served. Before the response has started, the client gets a 500, a 503 for a
     * {@link java.util.concurrent.RejectedExecutionException}, or what an {@link HttpException} says. Later, an unfinished response is aborted. Any other cause that is not the client's fault is
     * logged as a warning.
     */
    public void fail(Throwable cause) {
        Objects.requireNonNull(cause, "cause");
        call.calls.run(() -> call.fail(cause));
    }

    /** Gives up an unfinished response, so that the client sees that it is incomplete. It logs nothing. */
    public void abort() {
        call.response.cancel();
    }

    /**
     * Keeps the exchange open after its response until {@link #release}: its body can still be read, and a graceful
     * stop waits for it. Call it before the response ends. Holds are counted.
     */
    public void hold() {
        call.calls.run(call::hold);
    }

    /** Ends a hold. After the last, a missing response becomes a 500, and a body that has not been ended is aborted. */
    public void release() {
        call.calls.run(call::release);
    }

    /** Holds the exchange until the work is done. Its success ends a streamed body, and its failure is a {@link #fail}. */
    public void holdUntil(CompletionStage<?> work) {
        Objects.requireNonNull(work, "work");
        hold();
        var _ = work.whenComplete((_, failure) -> call.calls.run(() -> call.workEnded(failure)));
    }

    /**
     * Adds an action for when the client closes, ends its output or resets the stream before the response has ended.
     * A client that has ended its output may still be waiting. The action runs once, on the loop, and at once if that
     * has happened already.
     */
    public void onClientClosed(Runnable action) {
        Objects.requireNonNull(action, "action");
        call.calls.run(() -> call.onClientClosed(action));
    }

    /**
     * Adds an action for when the work on this request should stop: the client has reset its stream, it has left and
     * the {@linkplain HttpServer.Builder#disconnectGrace grace} is over, or the server has stopped. The action gets the
     * reason. It runs once, on the loop unless that has ended, and at once if the cancel has happened already.
     */
    public void onCancel(Consumer<IOException> action) {
        Objects.requireNonNull(action, "action");
        call.calls.run(() -> call.onCancel(action));
    }

    /** Leaves the query out, since it may hold secrets. */
    @Override
    public String toString() {
        return call.toString();
    }

    private static void checkLength(long length) {
        if (length < 0) {
            throw new IllegalArgumentException("length must not be negative, but is " + length);
        }
    }
}
