package dev.ringlet.driver;

/** An open descriptor. Unless a method says otherwise, only its loop's thread may use it. */
public interface Handle {
    /** Binds the handle to the driver of the loop that now owns it. Nothing is in flight. */
    void attach(Driver driver);

    /** Leaves the current driver. Nothing is in flight. */
    default void detach() {}

    /** Closes, and counts 0. Nothing else is in flight. */
    void close(Request request);

    /** Whether {@link #discard} is as good as {@link #close} now: it cannot wait, run long or fail. Any thread. */
    default boolean closesAtOnce() {
        return false;
    }

    /** Closes a handle that has never had a request, on any thread, ignoring errors. */
    void discard();
}
