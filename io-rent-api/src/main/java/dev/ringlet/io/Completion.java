package dev.ringlet.io;

import dev.ringlet.io.internal.AnyThread;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.op.TaskBudget;
import org.jspecify.annotations.Nullable;

/**
 * Receives the outcome of an operation, exactly once, after every buffer of the operation is back with its owner.
 *
 * <p>It is called on the loop that owns the socket or file, or on the submitting thread if the operation finishes at
 * once, possibly before the submitting call returns. It must not block.
 *
 * @param <T> the operation's result
 */
@FunctionalInterface
public interface Completion<T extends @Nullable Object> {
    /**
     * Takes the outcome.
     *
     * @param result the result, if {@code failure} is null
     * @param failure why there is no result; a {@link java.util.concurrent.CancellationException} if a cancel won
     */
    void complete(@Nullable T result, @Nullable Throwable failure);

    /**
     * Completes an operation that finished at once, for implementers of readers and writers. The call draws on the
     * running task's budget, and when that is spent the completion is queued on the current loop. Off a loop it always runs
     * on the calling thread: at once, or, if it is nested deeply in other completions, when the outermost has returned. So
     * a chain of such operations neither overflows the stack nor starves the loop.
     */
    static <T extends @Nullable Object> void deliver(
            Completion<T> completion, @Nullable T result, @Nullable Throwable failure) {
        TaskBudget.deliver(completion, result, failure);
    }

    /**
     * Returns a completion that any thread may complete, and that passes the outcome on from the event loop that calls
     * this method. Off a loop, or once that loop has ended, it passes the outcome on in place. It is for implementers
     * whose work may end on another thread.
     */
    static <T extends @Nullable Object> Completion<T> onThisLoop(Completion<T> completion) {
        LoopContext home = LoopContext.current();
        if (home == null || AnyThread.mayComplete(completion)) {
            return completion;
        }
        return (result, failure) -> {
            if (LoopContext.current() == home || !home.post(() -> completion.complete(result, failure))) {
                completion.complete(result, failure);
            }
        };
    }
}
