package dev.ringlet.net;

import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * A point in a server's life, which is reached once. Thread-safe. Unlike the dependents of a future, its actions run in
 * the order in which they were added, and one at a time, even if several threads reach it at once.
 */
final class Milestone {
    private final Queue<Runnable> actions = new ArrayDeque<>();
    private boolean isReached;
    private boolean isPassed;

    void reach() {
        synchronized (this) {
            if (isReached) {
                return;
            }
            isReached = true;
        }
        while (next() instanceof Runnable action) {
            action.run();
        }
    }

    private synchronized @Nullable Runnable next() {
        isPassed = actions.isEmpty();
        return actions.poll();
    }

    /** Runs an action behind all others. It must not throw. */
    void then(Runnable action) {
        synchronized (this) {
            if (!isPassed) {
                actions.add(action);
                return;
            }
        }
        action.run();
    }

    private synchronized boolean addUnlessReached(Runnable action) {
        return !isReached && actions.add(action);
    }

    /** Returns a future of the caller's own. */
    IoFuture<@Nullable Void> future() {
        return IoFuture.<@Nullable Void>start(this::submitAwait);
    }

    private Operation<@Nullable Void> submitAwait(Completion<@Nullable Void> completion) {
        if (!addUnlessReached(() -> completion.complete(null, null))) {
            completion.complete(null, null);
        }
        return Operation.<@Nullable Void>finished();
    }
}
