package dev.ringlet.http.client;

import dev.ringlet.http.internal.ClientStream;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.StreamListener;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One sending of a call's request. */
final class Attempt implements StreamListener {
    final PooledConnection connection;
    final ClientStream stream;
    boolean isRequestEnded;

    private final Call call;
    private final boolean isReused;
    private final long arrivalsBefore;
    private @Nullable Abort abort;

    /** Queues the request's head. */
    Attempt(Call call, PooledConnection connection, RequestHead head, boolean isReused) {
        this.call = call;
        this.connection = connection;
        this.isReused = isReused;
        arrivalsBefore = connection.transport.input.arrivals();
        stream = connection.protocol.open(head, this);
    }

    boolean isUnanswered() {
        return connection.transport.input.arrivals() == arrivalsBefore;
    }

    /** Tells whether the server had closed a pooled connection, or did so as the request arrived. */
    boolean isStale() {
        // Over HTTP/2, what has arrived may have been for other streams.
        return isReused && abort == Abort.DISCONNECTED && (connection.isHttp2() || isUnanswered());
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
