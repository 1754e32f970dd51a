package dev.ringlet.io;

import org.jspecify.annotations.Nullable;

/**
 * The handle of a submitted operation. Any thread may use it.
 *
 * <p>A caller that passes one {@link Completion} object to successive operations may get the same handle each time, so
 * a late cancel can reach the later operation.
 *
 * @param <T> the operation's result
 */
@FunctionalInterface
public interface Operation<T extends @Nullable Object> {
    /**
     * Asks the operation to stop, and returns at once. The completion still follows: with a {@link
     * java.util.concurrent.CancellationException}, or with the ordinary outcome if that came first. Does nothing afterwards.
     */
    void cancel();

    /**
     * Returns a result that its caller no longer wants. An accepted connection waits for the next accept, a received
     * buffer, line or datagram for the next read, and a new socket or file is closed. Call it at most once.
     */
    default void giveBack(T result) {}

    /** Returns the handle for an operation that has nothing left to cancel. */
    static <T extends @Nullable Object> Operation<T> finished() {
        return () -> {};
    }

    /** Returns a handle that runs {@code cancel}. A missed deadline is reported under its {@code name}, such as "read". */
    static <T extends @Nullable Object> Operation<T> of(String name, Runnable cancel) {
        return new Operation<T>() {
            @Override
            public void cancel() {
                cancel.run();
            }

            @Override
            public String toString() {
                return name;
            }
        };
    }
}
