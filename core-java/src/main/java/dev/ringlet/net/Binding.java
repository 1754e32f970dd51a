package dev.ringlet.net;

import dev.ringlet.EventLoop;
import java.util.concurrent.CompletableFuture;

/**
 * The address that a server holds, which is all that differs between TCP and Unix servers. Thread-safe.
 *
 * @param <S> the kind of stream
 */
interface Binding<S extends SocketStream<?>> {
    /** Returns the listener that took the address. */
    SocketListener<?, S> first();

    /** Tells whether each loop can have a listener of its own. */
    default boolean isShared() {
        return false;
    }

    /** Binds a further listener to an address that {@linkplain #isShared is shared}. */
    default CompletableFuture<? extends SocketListener<?, S>> bindAnother(EventLoop loop) {
        throw new UnsupportedOperationException(first() + " cannot share its address");
    }

    /** Frees whatever holds the address besides the listeners. It may be called many times. */
    default CompletableFuture<?> release() {
        return CompletableFuture.completedFuture(true);
    }

    /** Blocks until a {@link #release} has freed the address. */
    default void awaitRelease() {}
}
