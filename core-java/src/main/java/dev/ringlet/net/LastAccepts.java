package dev.ringlet.net;

import dev.ringlet.driver.ListenerHandle;
import java.util.function.Consumer;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Empties a listener's backlog and then closes it, since a close resets the connections that wait there. The backlog's
 * length cannot be seen, but it has been empty if an accept is still pending after a poll. It runs on the listener's loop.
 *
 * @param <S> the kind of stream
 */
final class LastAccepts<S extends SocketStream<?>> {
    private final SocketListener<?, S> listener;
    private final IntSupplier batchSize;
    private final Consumer<S> onAccepted;
    // Whoever is accepted after a whole backlog came after the stop.
    private int acceptsLeft = ListenerHandle.BACKLOG;
    private int pending;
    private boolean hasFailed;

    /** {@code batchSize} tells how many connections may be accepted in the next poll. */
    LastAccepts(SocketListener<?, S> listener, IntSupplier batchSize, Consumer<S> onAccepted) {
        this.listener = listener;
        this.batchSize = batchSize;
        this.onAccepted = onAccepted;
    }

    void start() {
        // The listener of a loop that has ended is closed.
        var _ = listener.resource.execute(this::acceptBatch);
    }

    private void acceptBatch() {
        boolean wasEmptied = pending > 0 && !listener.feed.hasItems();
        int count = wasEmptied || hasFailed || !listener.isOpen() ? 0 : Math.min(batchSize.getAsInt(), acceptsLeft);
        acceptsLeft -= count;
        pending += count;
        for (int i = 0; i < count; i++) {
            listener.feed.submitExtraAccept(this::accepted);
        }
        if (count == 0 || !listener.resource.loop().afterNextPoll(this::start)) {
            listener.submitClose((_, _) -> {});
        }
    }

    private void accepted(@Nullable S stream, @Nullable Throwable failure) {
        pending--;
        hasFailed |= failure != null;
        if (stream != null) {
            onAccepted.accept(stream);
        }
    }
}
