package dev.ringlet.net;

import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.io.Completion;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.op.Feed;
import dev.ringlet.loop.op.IoOperation;
import dev.ringlet.loop.op.Opening;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** The connections that a listener has taken from the kernel ahead of its callers. */
final class AcceptFeed<S extends SocketStream<?>> extends Feed<S> {
    static final int DEFAULT_LIMIT = 64;

    volatile int limit = DEFAULT_LIMIT;

    private final Opening.Opener<S> wrap;

    AcceptFeed(Resource listener, Opening.Opener<S> wrap) {
        super(listener, "accept");
        this.wrap = wrap;
    }

    @Override
    protected void request(Request request) {
        ((ListenerHandle) resource.handle()).accept(request, limit > 1);
    }

    @Override
    protected @Nullable S itemOf(Object delivered) {
        Resource accepted = new Resource(resource.loop(), resource.subject());
        if (!accepted.adopt((StreamHandle) delivered)) {
            return null;
        }
        accepted.loop().counters.connectionsAccepted++;
        accepted.countAsConnection();
        try {
            return wrap.open(accepted);
        } catch (IOException e) {
            // Some systems refuse options on a connection that has been reset already.
            Log.debug("Dropped a connection to " + resource.subject(), e);
            accepted.abandon();
            return null;
        }
    }

    @Override
    protected boolean isFull(int queued) {
        return queued >= limit;
    }

    @Override
    protected void discard(S stream) {
        stream.close();
    }

    /**
     * Takes a queued connection, or else one from the kernel with a request of its own, so that one poll can bring many.
     * It completes with null if the connection is of no use.
     */
    void submitExtraAccept(Completion<@Nullable S> completion) {
        new ExtraAccept(completion).submit();
    }

    private final class ExtraAccept extends IoOperation<@Nullable S> {
        ExtraAccept(Completion<@Nullable S> completion) {
            super(AcceptFeed.this.resource, null, completion);
        }

        @Override
        public String name() {
            return "accept";
        }

        @Override
        protected boolean issue() {
            S queued = pollQueued();
            if (queued != null) {
                return succeed(queued);
            }
            ((ListenerHandle) resource.handle()).accept(this, false);
            return true;
        }

        @Override
        protected void delivered(Object value, boolean more) {
            succeed(itemOf(value));
        }
    }
}
