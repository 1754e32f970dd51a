package dev.ringlet.io.op;

import java.util.List;

/** Runs the completions that became due under a lock, once it is released. */
public final class Actions {
    private Actions() {}

    /** Runs each action, even after one has thrown, and then throws the first failure. */
    public static void runAll(List<Runnable> actions) {
        for (int i = 0; i < actions.size(); i++) {
            try {
                actions.get(i).run();
            } catch (RuntimeException | Error first) {
                actions.subList(i + 1, actions.size()).forEach(action -> runAfter(first, action));
                throw first;
            }
        }
    }

    /** Runs an action that the caller has nothing to do with, so what it throws goes to the thread's handler. */
    public static void runForAnother(Runnable action) {
        try {
            action.run();
        } catch (RuntimeException | Error failure) {
            Thread thread = Thread.currentThread();
            thread.getUncaughtExceptionHandler().uncaughtException(thread, failure);
        }
    }

    @SuppressWarnings("ReferenceEquality") // An exception cannot suppress itself.
    private static void runAfter(Throwable first, Runnable action) {
        try {
            action.run();
        } catch (RuntimeException | Error later) {
            if (later != first) {
                first.addSuppressed(later);
            }
        }
    }
}
