package dev.ringlet.driver;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One operation as a driver sees it. It belongs to the loop's thread. */
public abstract class Request {
    /** For the driver's own use while the request is in flight. */
    public long ticket;

    /** For the driver's own use while the request is in flight. */
    public @Nullable Object driverState;

    /** Set, before {@link Driver#cancel}, until the final callback. A driver starts no further step of the request. */
    public boolean cancelling;

    protected Request() {}

    /** The operation, for messages. */
    public abstract String name();

    /** The address or path that it works on, for messages and to choose the exception. */
    public abstract Object subject();

    /** Success with a number: 0 where there is nothing to count, and at the end of a stream. */
    public abstract void onCount(int count);

    /** Success with an object, which the request now owns. It is final unless {@code more} is set. */
    public void onValue(Object value, boolean more) {
        throw unexpected("onValue");
    }

    public abstract void onFailure(IOException failure);

    /** A step of the driver's own has thrown, and the driver does not hold the request any more. */
    public void onError(Throwable thrown) {
        throw new IllegalStateException(name() + " failed", thrown);
    }

    /** The cancel won. Nothing more was moved. */
    public void onCancelled() {
        throw unexpected("onCancelled");
    }

    /** The driver has stopped by itself, and is to be asked again. Nothing more was moved. */
    public void onRetry() {
        throw unexpected("onRetry");
    }

    /** The peer's queue is full, and the kernel cannot report when that ends. Nothing was moved, so ask again later. */
    public void onPeerBusy() {
        throw unexpected("onPeerBusy");
    }

    /** A write has found no room, and now waits for some. It is not a final callback. */
    public void onBlocked() {}

    /** Ends a receive that found no buffer in the {@link ReceivePool}. No byte was taken from the socket. */
    public void onStarved() {
        throw unexpected("onStarved");
    }

    private IllegalStateException unexpected(String callback) {
        return new IllegalStateException(name() + " cannot end with " + callback);
    }

    /** Makes the final callback that fits a count, an exception or another value. */
    public final void deliver(Object outcome) {
        switch (outcome) {
            case Integer count -> onCount(count);
            case IOException failure -> onFailure(failure);
            default -> onValue(outcome, false);
        }
    }
}
