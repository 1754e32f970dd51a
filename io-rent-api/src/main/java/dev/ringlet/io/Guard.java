package dev.ringlet.io;

import dev.ringlet.io.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Ends an operation exactly once, whatever its steps throw. It is for implementers of operations that take several steps,
 * where an {@link OutOfMemoryError} in a callback would otherwise leave the caller waiting for ever. Any thread may use it.
 *
 * {@snippet :
 * Guard<Integer> guard = new Guard<>(completion);
 * guard.run(() -> reader.submitReadLine(80, guard.then(line -> guard.complete(Integer.parseInt(line), null))));
 * }
 *
 * @param <T> the operation's result
 */
public final class Guard<T extends @Nullable Object> implements Completion<T> {
    private static final VarHandle OVER = Handles.field(MethodHandles.lookup(), "over", boolean.class);

    private final Completion<T> completion;
    private volatile boolean over;

    /** A step of an operation. */
    @FunctionalInterface
    public interface Step {
        /** Completes the guard, or starts something that will. */
        void run() throws Exception;
    }

    /**
     * A step that follows another operation.
     *
     * @param <R> the result of that operation
     */
    @FunctionalInterface
    public interface NextStep<R extends @Nullable Object> {
        /** As {@link Step#run}. */
        void run(R result) throws Exception;
    }

    /** Guards the operation that {@code completion} waits for. */
    public Guard(Completion<T> completion) {
        this.completion = Objects.requireNonNull(completion, "completion");
    }

    /** Passes the first outcome on, and ignores later ones. */
    @Override
    public void complete(@Nullable T result, @Nullable Throwable failure) {
        if (OVER.compareAndSet(this, false, true)) {
            completion.complete(result, failure);
        }
    }

    /** Tells whether the operation has ended. */
    public boolean isOver() {
        return over;
    }

    /**
     * Runs a step, and fails the operation with whatever that throws. What is thrown after the operation has ended, such
     * as the completion's own exception, reaches the caller of this method.
     */
    public void run(Step step) {
        try {
            step.run();
        } catch (Throwable failure) {
            if (over) {
                Guard.<RuntimeException>rethrow(failure);
            }
            complete(null, failure);
        }
    }

    /** Returns the completion for an inner operation. Its result goes to the next step, and its failure ends this operation. */
    @SuppressWarnings("NullAway") // Without a failure, the result is null only if its type allows that.
    public <R extends @Nullable Object> Completion<R> then(NextStep<R> next) {
        return (result, failure) -> {
            if (failure != null) {
                complete(null, failure);
            } else {
                run(() -> next.run(result));
            }
        };
    }

    @SuppressWarnings("unchecked")
    private static <X extends Throwable> void rethrow(Throwable failure) throws X {
        throw (X) failure;
    }
}
