package dev.ringlet.loop;

import org.jspecify.annotations.Nullable;

/** A socket, file or operation that a loop must close before it ends, or hand on when it retires. Called on the loop. */
public interface LoopResource {
    /** Becomes one of the loop's resources, if it was {@linkplain Lifecycle#addUnjoined unjoined} and is still open. */
    default void joinLoop() {}

    /** Starts closing. The resource removes itself when it is done. */
    void beginClose();

    /** Takes its requests back from the driver, and starts no more until it has moved. */
    void suspend();

    /** Whether the driver holds nothing of it. */
    boolean isQuiet();

    /** Gives a quiet resource to another loop without running user code, or closes it at once if there is no loop. */
    void moveTo(@Nullable Loop successor);

    /** Carries on after a move. Called on the new loop. */
    void arrive();
}
