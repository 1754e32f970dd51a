package dev.ringlet.http.client;

import dev.ringlet.http.internal.ClientStream;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.StreamListener;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One sending of a call's request. */
final class Attempt implements StreamListener {
    final PooledConnection connection;
    final ClientStream stream;
    boolean isRequestEnded;

    /** Whether the body is held back until the server asks for it. */
    boolean awaitsContinue;

    private final Call call;
    final boolean isReused;
    private final long arrivalsBefore;
    private final long responsesBefore;
    private @Nullable Abort abort;

    /** Queues the request's head. */
    Attempt(Call call, PooledConnection connection, RequestHead head, boolean isReused) {
        this.call = call;
        this.connection = connection;
        this.isReused = isReused;
        arrivalsBefore = connection.transport.input.arrivals();
        responsesBefore = connection.pool.responses;
        awaitsContinue = head.expectsContinue();
        stream = connection.protocol.open(head, this);
    }

    boolean isUnanswered() {
        return connection.transport.input.arrivals() == arrivalsBefore;
    }

    /**
     * Tells whether the body must not be sent now: the server has not asked for it yet, or has refused the request.
     *
     * @throws IOException if the stream has been aborted
     */
    boolean holdsBodyBack() throws IOException {
        if (awaitsContinue) {
            var _ = stream.writable();
            awaitsContinue =
                    stream.response() instanceof ResponseHead head ? head.status() >= 300 : !stream.hasContinued();
        }
        return awaitsContinue;
    }

    /**
     * Tells whether the connection ended before any answer, on a server that is known to work. That had closed a pooled
     * connection, or is shedding new ones, as nginx does when it has too many.
     */
    boolean isStale() {
        // Over HTTP/2, what has arrived may have been for other streams.
        return abort == Abort.DISCONNECTED
                && (connection.isHttp2() || isUnanswered())
                && (isReused || connection.pool.responses > 0 || call.isResent());
    }

    /** Tells whether the response may be the 408 with which a server ends an idle connection (RFC 9110, 15.5.9). */
    boolean isIdleTimeout(ResponseHead head) {
        return head.status() == 408 && isReused && !connection.isHttp2();
    }

    /** Tells whether the server has taken other requests since this one was sent. */
    boolean hasServerMadeProgress() {
        return connection.pool.responses != responsesBefore || connection.protocol.hasTakenRequests();
    }

    @Override
    public void changed() {
        call.advance();
    }

    @Override
    public void aborted(Abort kind, IOException cause) {
        abort = abort == null ? kind : abort;
        changed();
    }
}
