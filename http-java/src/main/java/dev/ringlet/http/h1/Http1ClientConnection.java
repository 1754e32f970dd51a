package dev.ringlet.http.h1;

import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.internal.ClientConnection;
import dev.ringlet.http.internal.ClientStream;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.Input;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Transport;
import java.io.EOFException;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A client's HTTP/1 connection, which carries one exchange at a time. Between two, the transport's pending read sees the
 * server close.
 */
public final class Http1ClientConnection implements ClientConnection, Transport.Protocol {
    private static final Pattern STATED_TIMEOUT = Pattern.compile("(?i)\\btimeout\\s*=\\s*(\\d{1,9})\\b");
    private static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(10);

    final Transport transport;
    final HeadLimits limits;

    private final Runnable onChange;
    private @Nullable Http1ClientStream current;
    private @Nullable Deadline closeDeadline;
    private HttpVersion version = HttpVersion.HTTP_1_1;
    private @Nullable String keepAliveHeader;
    private @Nullable Duration statedIdleTimeout;
    private boolean isStopped;

    /** Starts on a new connection. {@code onChange} runs when its room or reusability may have changed. */
    public Http1ClientConnection(Transport transport, HeadLimits limits, Runnable onChange) {
        this.transport = transport;
        this.limits = limits;
        this.onChange = onChange;
        transport.output.readOnAfterFailure();
        transport.start(this);
    }

    /** Returns the version of the last response. */
    @Override
    public HttpVersion version() {
        return version;
    }

    @Override
    public boolean hasRoom() {
        return current == null && isReusable();
    }

    @Override
    public boolean isReusable() {
        return !transport.isClosed();
    }

    @Override
    public int streamCount() {
        return current == null ? 0 : 1;
    }

    @Override
    public Duration idleTimeout(Duration configured) {
        return statedIdleTimeout != null && statedIdleTimeout.compareTo(configured) < 0
                ? statedIdleTimeout
                : configured;
    }

    @Override
    public ClientStream open(RequestHead head, StreamListener listener) {
        if (!hasRoom()) {
            throw new IllegalStateException("the connection has no room for another request");
        }
        Http1ClientStream stream = new Http1ClientStream(this, head, listener);
        current = stream;
        stream.sendHead();
        return stream;
    }

    @Override
    public void close(IOException cause) {
        isStopped = true;
        transport.close(cause);
    }

    @Override
    public void advance() {
        Input input = transport.input;
        if (!(current instanceof Http1ClientStream stream)) {
            // What comes unasked, a 408 say, must not pass for the next request's response.
            if (input.size() > 0 || input.isEnded() || transport.output.failure() != null) {
                transport.close(new EOFException("The server has ended an idle connection"));
            }
            return;
        }
        stream.receive(false);
        if (stream.isOver()) {
            // Before the caller hears of the end, so that its next call finds this connection in the pool.
            current = null;
            if (stream.keepsAlive() && input.size() == 0 && !input.isEnded()) {
                onChange.run();
            } else {
                transport.close(new ClosedChannelException());
            }
        }
        stream.report();
    }

    @Override
    public void closed(IOException cause) {
        Deadline.close(closeDeadline);
        Http1ClientStream stream = current;
        current = null;
        onChange.run();
        if (stream != null) {
            stream.connectionClosed(
                    isStopped ? StreamListener.Abort.STOPPED : StreamListener.Abort.DISCONNECTED, cause);
        }
    }

    void responded(HttpVersion responseVersion, @Nullable String keepAlive) {
        version = responseVersion;
        if (keepAlive != null && !keepAlive.equals(keepAliveHeader)) {
            keepAliveHeader = keepAlive;
            Matcher stated = STATED_TIMEOUT.matcher(keepAlive);
            if (stated.find()) {
                // Early enough that no request crosses the server's close.
                long millis = 1000 * Long.parseLong(stated.group(1));
                statedIdleTimeout = Duration.ofMillis(Math.max(millis - 1000, millis / 2));
            }
        }
    }

    /** Closes at once, which is how HTTP/1 gives an exchange up. */
    void abandon(Http1ClientStream stream, IOException cause) {
        if (current == stream) {
            current = null;
            transport.close(cause);
        }
    }

    /** Closes an upgraded connection after what has been written. */
    void finish() {
        if (closeDeadline == null && !transport.isClosed()) {
            closeDeadline = new Deadline(
                    transport.loop, Deadline.Kind.PEER, () -> transport.close(new ClosedChannelException()));
            closeDeadline.set(CLOSE_TIMEOUT);
            transport.setLinger(Transport.Linger.SHORT);
            transport.finish();
        }
    }
}
