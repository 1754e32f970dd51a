package dev.ringlet;

import dev.ringlet.loop.Loop;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledFuture;
import org.jspecify.annotations.Nullable;

/**
 * The tasks that came through an {@link EventLoop}'s executor methods. They are kept apart from the runtime's own, which
 * must run even after {@code shutdownNow} has taken these away. Thread-safe.
 */
final class UserTasks {
    final Loop loop;

    private final Queue<Runnable> waiting = new ConcurrentLinkedQueue<>();
    // Stands in the loop's queue for each waiting task.
    private final Runnable runNext = this::runNext;
    private @Nullable ScheduledTask<?> firstScheduled;
    private volatile @Nullable Thread running;

    UserTasks(Loop loop) {
        this.loop = loop;
    }

    void execute(Runnable task) {
        if (isShutdown()) {
            throw rejection();
        }
        // Wrapped, so that a refusal takes back this very submission and no equal one.
        Runnable entry = new Entry(task);
        waiting.add(entry);
        if (!loop.post(runNext)) {
            if (waiting.remove(entry)) {
                throw rejection();
            }
            // Another task's stand-in ran this one, so that task is still waiting.
            runNext.run();
        }
    }

    private static final class Entry implements Runnable {
        final Runnable task;

        Entry(Runnable task) {
            this.task = task;
        }

        @Override
        public void run() {
            task.run();
        }
    }

    <V> ScheduledFuture<V> schedule(Callable<V> task, long delayNanos, long periodNanos, boolean fixedRate) {
        ScheduledTask<V> scheduled = new ScheduledTask<>(this, task, delayNanos, periodNanos, fixedRate);
        if (!list(scheduled)) {
            throw rejection();
        } else if (delayNanos > 0) {
            scheduled.start();
        } else {
            scheduled.startNow();
        }
        return scheduled;
    }

    private void runNext() {
        if (waiting.poll() instanceof Runnable task) {
            runNow(task);
        }
    }

    void runNow(Runnable task) {
        running = Thread.currentThread();
        try {
            task.run();
        } finally {
            running = null;
            // An interrupt was meant for this task, not the next.
            Thread.interrupted();
        }
    }

    /** Records a task that waits for its time. Returns false if the loop is shut down. */
    synchronized boolean list(ScheduledTask<?> task) {
        if (isShutdown()) {
            return false;
        }
        task.next = firstScheduled;
        if (firstScheduled != null) {
            firstScheduled.previous = task;
        }
        firstScheduled = task;
        return true;
    }

    /** Returns false if the task was not listed. */
    synchronized boolean unlist(ScheduledTask<?> task) {
        if (task.previous != null) {
            task.previous.next = task.next;
        } else if (firstScheduled == task) {
            firstScheduled = task.next;
        } else {
            return false;
        }
        if (task.next != null) {
            task.next.previous = task.previous;
        }
        task.previous = null;
        task.next = null;
        return true;
    }

    /** Shuts the loop down, takes away every task that has not started, and interrupts the one that has. */
    synchronized List<Runnable> stop(Runnable shutdown) {
        List<Runnable> scheduled = new ArrayList<>();
        while (firstScheduled instanceof ScheduledTask<?> task) {
            unlist(task);
            task.stopTimer();
            scheduled.add(task);
        }
        shutdown.run();
        List<Runnable> unstarted = new ArrayList<>();
        while (waiting.poll() instanceof Entry entry) {
            unstarted.add(entry.task);
        }
        unstarted.addAll(scheduled.reversed());
        if (running instanceof Thread thread) {
            thread.interrupt();
        }
        return unstarted;
    }

    private boolean isShutdown() {
        return loop.live().lifecycle().isShutdown();
    }

    private RejectedExecutionException rejection() {
        return new RejectedExecutionException(loop + " is shut down");
    }
}
