package dev.ringlet.loop;

import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/** One loop's tasks that any loop may take. Each is taken once. Thread-safe. */
final class UnstartedTasks {
    private final ArrayDeque<Runnable> tasks = new ArrayDeque<>();
    private volatile long offers;
    private volatile long takes;
    // The tasks numbered below the mark were there at the mark's time.
    private long mark;
    private long markNanos;

    /** Returns whether the queue was empty. */
    synchronized boolean add(Runnable task) {
        tasks.add(task);
        offers++;
        return tasks.size() == 1;
    }

    synchronized boolean remove(Runnable task) {
        boolean removed = tasks.remove(task);
        takes = offers - tasks.size();
        return removed;
    }

    void runOne() {
        if (poll() instanceof Runnable task) {
            task.run();
        }
    }

    /** Takes the first task if an earlier call, long enough ago, found it there already. */
    synchronized @Nullable Runnable pollOverdue(long nowNanos) {
        if (takes >= mark) {
            mark = offers;
            markNanos = nowNanos;
        }
        return nowNanos - markNanos >= WorkSharing.PATIENCE_NANOS ? poll() : null;
    }

    long offers() {
        return offers;
    }

    boolean isEmpty() {
        return takes == offers;
    }

    private synchronized @Nullable Runnable poll() {
        Runnable task = tasks.poll();
        takes = offers - tasks.size();
        return task;
    }
}
