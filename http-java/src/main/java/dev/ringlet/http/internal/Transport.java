package dev.ringlet.http.internal;

import dev.ringlet.EventLoop;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.net.SocketStream;
import dev.ringlet.tls.TlsStream;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.function.Consumer;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * One connection's I/O, which drives a protocol's state machine. Every event leads to a run: the protocol advances, what
 * it wrote is sent, and the next read starts. So a handler that does not wait is run, and its response sent, inside the
 * completion of the read that brought its request.
 */
public final class Transport {
    /** The state machine of one version and role. */
    public interface Protocol {
        /** Consumes input and writes output as far as it can. An exception closes the connection. */
        void advance() throws IOException;

        /** Learns, once, that the connection has closed. It may be called inside {@link #advance}, by a close there. */
        void closed(IOException cause);
    }

    private static final Duration LINGER = Duration.ofSeconds(2);
    private static final Duration SHORT_LINGER = Duration.ofMillis(50);

    /** How long a connection that has sent everything waits for its peer's close. */
    public enum Linger {
        /** For 2 s. */
        FULL,
        /** For a moment, or for 2 s if the peer is still sending. */
        SHORT,
        /**
         * Until the peer has been silent for 2 s, since it may still be reading what the kernel holds, and whatever it says
         * to a closed socket would drop that. The caller must bound the wait.
         */
        WHILE_PEER_SENDS
    }

    public final BodyMemory bodyMemory = new BodyMemory();

    final RentStream stream;
    public final EventLoop loop;
    public final SocketStream<?> socket;
    public final Input input;
    public final Output output;
    private final Runnable queuedRun = this::runQueued;
    private @Nullable Protocol protocol;
    private @Nullable Consumer<IOException> onClosed;
    private @Nullable IOException closedCause;
    private @Nullable Deadline linger;
    private Linger lingerKind = Linger.FULL;
    private @Nullable Operation<?> poolWait;
    private boolean isRunning;
    private boolean isAdvancing;
    private boolean isQueued;
    private boolean isDue;
    private boolean isWatchingForClose;

    /**
     * Takes a stream over. Call it on the loop.
     *
     * @param socket the stream itself, or the socket under its TLS
     * @param writeTimeout how long the peer may leave a send without progress
     */
    @SuppressWarnings("this-escape")
    public Transport(RentStream stream, SocketStream<?> socket, EventLoop loop, Duration writeTimeout) {
        this.stream = stream;
        this.socket = socket;
        this.loop = loop;
        input = new Input(this);
        output = new Output(this, writeTimeout);
    }

    /** Returns null in clear text. */
    public @Nullable SSLSession tlsSession() {
        return stream instanceof TlsStream tls ? tls.session() : null;
    }

    public String scheme() {
        return stream instanceof TlsStream ? "https" : "http";
    }

    /** Hands the connection, with its unconsumed input, to a protocol. Its first run comes after this has returned. */
    public void start(Protocol next) {
        protocol = next;
        wake();
    }

    /** Sets the owner's action for when the stream is gone. It gets the cause. */
    public void onClosed(Consumer<IOException> action) {
        onClosed = action;
    }

    /** Asks for another {@link Protocol#advance} in this turn of the loop, but not on the caller's stack. */
    public void wake() {
        isDue = true;
        if (!isRunning && !isQueued && closedCause == null) {
            isQueued = Loops.post(loop, queuedRun);
        }
    }

    /**
     * Sends what is queued, ends the output and closes; the protocol advances no more. Closing with input unread makes
     * the kernel reset the connection, and the peer may lose the last bytes, so input is first dropped for up to 2 s.
     */
    public void finish() {
        if (linger == null && closedCause == null) {
            linger = new Deadline(loop, Deadline.Kind.PEER, () -> close(new ClosedChannelException()));
            output.end();
        }
    }

    /** Sets how a {@link #finish}, now or later, waits. */
    public void setLinger(Linger kind) {
        lingerKind = kind;
        if (linger != null) {
            linger.clear();
            wake();
        }
    }

    public boolean isClosed() {
        return closedCause != null;
    }

    /** Returns why the connection closed, or null while it is open. */
    public @Nullable IOException closedCause() {
        return closedCause;
    }

    /** Closes now, and drops what is unsent. */
    public void close(Throwable failure) {
        if (closedCause != null) {
            return;
        }
        IOException cause = failure instanceof IOException io ? io : new IOException("The connection failed", failure);
        closedCause = cause;

        Deadline.close(linger);
        if (poolWait != null) {
            poolWait.cancel();
        }
        output.connectionClosed();
        try {
            if (protocol != null) {
                protocol.closed(cause);
            }
        } finally {
            stream.submitClose(Completion.<@Nullable Void>onThisLoop((_, _) -> {
                if (onClosed != null) {
                    onClosed.accept(cause);
                }
            }));
            if (!isRunning) {
                input.discard();
            }
        }
        if (!(failure instanceof IOException)) {
            Loops.LOG.log(System.Logger.Level.WARNING, "Closing " + stream, failure);
        } else if (!(failure instanceof ClosedChannelException)) {
            Loops.LOG.log(System.Logger.Level.DEBUG, () -> "Closing " + stream + ": " + failure);
        }
    }

    @Override
    public String toString() {
        return stream.toString();
    }

    /** Makes sure that an advance and a flush follow, unless an advance is under way. */
    public void flushSoon() {
        if (!isAdvancing) {
            wake();
        }
    }

    /** While no read is pending, nothing else would tell that the loop has closed the socket. */
    void watchForClose() {
        if (!isWatchingForClose) {
            isWatchingForClose = true;
            socket.submitAwaitClose((_, _) -> close(new ClosedChannelException()));
        }
    }

    /** Waits for buffer memory that a read or a send was refused. */
    void runWhenPoolHas(int byteCount) {
        watchForClose();
        if (poolWait == null && closedCause == null) {
            poolWait = BufferPool.submitAwaitRoom(byteCount, (_, _) -> {
                poolWait = null;
                run();
            });
        }
    }

    void run() {
        isDue = true;
        if (isRunning || closedCause != null) {
            return;
        }
        isRunning = true;
        try {
            while (isDue && closedCause == null) {
                isDue = false;
                advance();
                output.flush();
                if (closedCause == null) {
                    input.fill();
                }
            }
        } catch (Throwable failure) {
            close(failure);
        } finally {
            isRunning = false;
            if (closedCause != null) {
                input.discard();
            }
        }
    }

    private void advance() throws IOException {
        isAdvancing = true;
        try {
            if (linger != null) {
                linger(linger);
            } else if (protocol != null) {
                protocol.advance();
            }
        } finally {
            isAdvancing = false;
        }
    }

    private void linger(Deadline deadline) {
        boolean isPeerSending = input.size() > 0;
        input.discard();
        if (!output.isDrained()) {
            return;
        }
        if (input.isEnded()) {
            close(new ClosedChannelException());
        } else if (lingerKind != Linger.FULL && isPeerSending) {
            lingerKind = lingerKind == Linger.SHORT ? Linger.FULL : lingerKind;
            deadline.set(LINGER);
        } else if (!deadline.isSet()) {
            deadline.set(lingerKind == Linger.SHORT ? SHORT_LINGER : LINGER);
        }
    }

    private void runQueued() {
        isQueued = false;
        if (isDue) {
            run();
        }
    }
}
