package dev.ringlet.loop;

import org.jspecify.annotations.Nullable;

/** Something that a loop must close before it ends, or hand on when it retires. Called on the loop. */
public interface Tenant {
    /** Starts closing. The tenant removes itself when it is done. */
    void evict();

    /** Takes its requests back from the driver, and starts no more until it has moved. */
    void suspend();

    /** Whether the driver holds nothing of it. */
    boolean isQuiet();

    /** Gives a quiet tenant to another loop, which runs no user code, or closes it at once if there is none. */
    void moveTo(@Nullable Loop successor);

    /** Carries on after a move. Called on the new loop. */
    void arrive();
}
