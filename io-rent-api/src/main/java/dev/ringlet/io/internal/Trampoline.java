package dev.ringlet.io.internal;

import java.util.ArrayDeque;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Runs actions on the calling thread, and keeps a chain of them from overflowing its stack. An action runs at once unless
 * it is nested too deeply in others. Then it runs when the outermost has returned.
 */
public final class Trampoline {
    private static final int MAX_DEPTH = 64;

    /** Runs the stages of futures. They are put off sooner, so that a call made by the deepest stage still completes at once. */
    public static final Executor EXECUTOR = stage -> run(stage, MAX_DEPTH / 2);

    // The values are of the JDK's own types, so that a thread keeps no class loader alive.
    private static final ThreadLocal<int[]> DEPTH = ThreadLocal.withInitial(() -> new int[1]);
    private static final ThreadLocal<@Nullable ArrayDeque<Runnable>> DEFERRED = new ThreadLocal<>();

    private Trampoline() {}

    /** Tells whether {@link #run} would run its action at once. */
    public static boolean hasRoom() {
        return DEPTH.get()[0] < MAX_DEPTH;
    }

    public static void run(Runnable action) {
        run(action, MAX_DEPTH);
    }

    private static void run(Runnable action, int maxDepth) {
        int[] depth = DEPTH.get();
        if (depth[0] >= maxDepth) {
            defer(action);
            return;
        }
        depth[0]++;
        try {
            action.run();
        } finally {
            if (--depth[0] == 0) {
                runDeferred();
            }
        }
    }

    private static void defer(Runnable action) {
        ArrayDeque<Runnable> deferred = DEFERRED.get();
        if (deferred == null) {
            deferred = new ArrayDeque<>();
            DEFERRED.set(deferred);
        }
        deferred.add(action);
    }

    /** Runs what was put off. A thread that blocks inside an action calls it first, since it may be waiting for just that. */
    public static void runDeferred() {
        ArrayDeque<Runnable> deferred = DEFERRED.get();
        while (deferred != null && deferred.poll() instanceof Runnable action) {
            int[] depth = DEPTH.get();
            depth[0]++;
            try {
                action.run();
            } catch (Throwable failure) {
                // The caller here has nothing to do with that action.
                Thread thread = Thread.currentThread();
                thread.getUncaughtExceptionHandler().uncaughtException(thread, failure);
            } finally {
                depth[0]--;
            }
        }
    }
}
