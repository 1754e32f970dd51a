package dev.ringlet.io.op;

import dev.ringlet.io.Completion;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.internal.Trampoline;
import org.jspecify.annotations.Nullable;

/** Decides whether an operation that finished at once may complete on the caller's stack. */
public final class TaskBudget {
    private TaskBudget() {}

    /** Pays for a call that returns its result in place of a completion. Returns false if the task must yield first. */
    static boolean spend(@Nullable LoopContext loop) {
        return loop == null || loop.spendBudget();
    }

    public static <T extends @Nullable Object> void deliver(
            Completion<T> completion, @Nullable T result, @Nullable Throwable failure) {
        LoopContext loop = LoopContext.current();
        if (loop != null && loop.spendBudget()) {
            completion.complete(result, failure);
            return;
        }
        if (loop == null || !loop.post(() -> completion.complete(result, failure))) {
            Trampoline.run(() -> completion.complete(result, failure));
        }
    }
}
