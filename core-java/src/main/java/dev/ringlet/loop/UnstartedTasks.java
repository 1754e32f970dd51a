package dev.ringlet.loop;

import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One loop's tasks that any loop may take. Each is taken once. Thread-safe. */
final class UnstartedTasks {
    private static final int MAX_BATCH = 256;

    private final ArrayDeque<Runnable> tasks = new ArrayDeque<>();
    private final Predicate<Runnable> owner;
    private final Runnable standIn = this::runOne;
    private volatile long offers;
    private volatile long takes;
    // The tasks numbered below the mark were there at the mark's time.
    private long mark;
    private long markNanos;

    /** {@code owner} queues a task on the loop, and returns false once that has terminated. */
    UnstartedTasks(Predicate<Runnable> owner) {
        this.owner = owner;
    }

    /**
     * Returns the number of tasks that wait now, or 0 if the loop refused. A task is added together with its stand-in in
     * the loop's queue. Otherwise another stand-in could run a task that is then refused, and strand its own.
     */
    synchronized int add(Runnable task) {
        if (!owner.test(standIn)) {
            return 0;
        }
        tasks.add(task);
        offers++;
        return tasks.size();
    }

    private void runOne() {
        if (poll() instanceof Runnable task) {
            task.run();
        }
    }

    /**
     * Takes tasks that an earlier call, long enough ago, found there already: up to half of all that wait. One at a time,
     * small tasks would cost more in contention than they save.
     */
    synchronized List<Runnable> takeOverdue(long nowNanos) {
        if (takes >= mark) {
            mark = offers;
            markNanos = nowNanos;
        }
        if (nowNanos - markNanos < WorkSharing.PATIENCE_NANOS) {
            return List.of();
        }
        Runnable[] taken =
                new Runnable[(int) Math.min(mark - takes, Math.min(Math.ceilDiv(tasks.size(), 2), MAX_BATCH))];
        Arrays.setAll(taken, _ -> tasks.remove());
        takes = offers - tasks.size();
        return Arrays.asList(taken);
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
