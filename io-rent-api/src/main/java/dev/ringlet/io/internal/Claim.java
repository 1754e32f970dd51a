package dev.ringlet.io.internal;

/**
 * A completion whose caller can leave before the outcome arrives, as that of a future can. An operation whose result can
 * go back to its resource asks first, while it still keeps later calls out, so that none of them overtakes that result.
 */
public interface Claim {
    /**
     * Returns false if the caller has left. After true the caller cannot leave any more, and one that tries waits for the
     * outcome. So the completion must follow at once, with no user code before it.
     */
    boolean claim();

    static boolean succeeds(Object completion) {
        return !(completion instanceof Claim caller) || caller.claim();
    }
}
