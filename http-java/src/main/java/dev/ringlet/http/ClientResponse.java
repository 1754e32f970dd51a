package dev.ringlet.http;

import dev.ringlet.EventLoop;
import dev.ringlet.http.client.Response;
import dev.ringlet.http.internal.OutgoingBody;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * A response whose body is still to be read. Any thread may use it. It holds its stream or connection until the body has
 * been read to the end, or until it is closed.
 */
public final class ClientResponse implements AutoCloseable {
    private final Response inside;
    private final BodyReader body;
    private final @Nullable UpgradedStream upgraded;

    ClientResponse(Response inside) {
        this.inside = inside;
        body = new BodyReader(inside.body);
        upgraded = inside.upgradedOutput instanceof OutgoingBody output
                ? new UpgradedStream(body, new BodyWriter(output), inside.call.calls, inside.call::cancel)
                : null;
    }

    /** Returns the status code. Interim responses, such as 100 and 103, are passed over. */
    public int status() {
        return inside.head.status();
    }

    /** Returns the text after the status code, which may be empty, and always is in HTTP/2. */
    public String reason() {
        return Objects.requireNonNullElse(inside.head.reason(), "");
    }

    /** Returns the URL that answered, which differs from the request's after a redirect. */
    public String url() {
        return inside.url.text();
    }

    /** Returns the version in which the server answered. */
    public HttpVersion version() {
        return inside.version;
    }

    /** Returns the headers. */
    public Headers headers() {
        return inside.head.headers();
    }

    /** Returns the {@code Content-Length}, or -1 if there is none or the body is unpacked. After HEAD, or with status 304, no body follows it. */
    public long contentLength() {
        return inside.head.bodyLength();
    }

    /** Returns the body, which also has the trailers. */
    public BodyReader body() {
        return body;
    }

    /** Returns the connection's TLS session, or null in clear text. */
    public @Nullable SSLSession tlsSession() {
        return inside.tlsSession;
    }

    /** Returns the loop that runs the call. */
    public EventLoop loop() {
        return inside.call.calls.loop();
    }

    /**
     * Returns the connection of a request that had an {@code Upgrade} header. No timeout applies to it, and it must be
     * closed.
     *
     * @throws IllegalStateException unless the status is 101
     */
    public UpgradedStream upgraded() {
        if (upgraded == null) {
            throw new IllegalStateException("the server has not switched protocols: its status is " + status());
        }
        return upgraded;
    }

    /**
     * Returns a future that completes when the client has done with the request's body, which a server may answer early.
     * The result is true if all of it was written, and false if the server stopped it. It fails if the call does so first.
     */
    public IoFuture<Boolean> uploaded() {
        return IoFuture.start(done -> {
            if (inside.uploaded instanceof CompletableFuture<Boolean> pending) {
                var _ = pending.whenComplete(done::complete);
            } else {
                done.complete(true, null);
            }
            return Operation.finished();
        });
    }

    /**
     * Gives up what is unfinished of both bodies, which resets the stream or closes an HTTP/1 connection. Reads then fail,
     * unless the body has been read to its end. It never blocks.
     */
    @Override
    public void close() {
        inside.call.cancel();
    }

    @Override
    public String toString() {
        return "ClientResponse[" + status() + " over " + version() + "]";
    }
}
