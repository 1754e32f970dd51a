package dev.ringlet.http.internal;

import dev.ringlet.EventLoop;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;

/** Ways onto a loop. Any thread may use them. */
public final class Loops {
    /** The module's log. */
    public static final System.Logger LOG = System.getLogger("dev.ringlet.http");

    private Loops() {}

    /** Queues the task, and returns false if the loop has ended, and its connections with it. */
    public static boolean post(EventLoop loop, Runnable task) {
        // A loop that is shutting down takes no task but still takes steps, and its calls need them to end.
        return offer(loop, task) || offer(loop::afterNextPoll, task);
    }

    private static boolean offer(Executor executor, Runnable task) {
        try {
            executor.execute(task);
            return true;
        } catch (RejectedExecutionException _) {
            return false;
        }
    }

    /** Runs users' code, whose failure must not reach a connection that other requests may share. */
    public static void runGuarded(Runnable action, String warning) {
        try {
            action.run();
        } catch (RuntimeException | Error e) {
            LOG.log(System.Logger.Level.WARNING, warning, e);
        }
    }
}
