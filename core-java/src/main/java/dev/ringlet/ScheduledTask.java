package dev.ringlet;

import dev.ringlet.loop.LoopTimer;
import dev.ringlet.time.TimingWheel;
import java.util.concurrent.Callable;
import java.util.concurrent.Delayed;
import java.util.concurrent.RunnableScheduledFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A delayed or periodic task of an {@link EventLoop}. */
final class ScheduledTask<V> extends GuardedTask<V> implements RunnableScheduledFuture<V> {
    // Its neighbours among the loop's scheduled tasks, under the lock of UserTasks.
    @Nullable
    ScheduledTask<?> previous;

    @Nullable
    ScheduledTask<?> next;

    private final UserTasks tasks;
    private final LoopTimer timer;
    private final long periodNanos;
    private final boolean fixedRate;
    private volatile long deadlineNanos;

    ScheduledTask(UserTasks tasks, Callable<V> task, long delayNanos, long periodNanos, boolean fixedRate) {
        super(task);
        this.tasks = tasks;
        this.periodNanos = periodNanos;
        this.fixedRate = fixedRate;
        deadlineNanos = TimingWheel.after(tasks.loop.nowNanos(), delayNanos);
        timer = new LoopTimer(tasks.loop) {
            @Override
            protected void fire() {
                if (tasks.unlist(ScheduledTask.this)) {
                    tasks.runNow(ScheduledTask.this);
                }
            }

            @Override
            protected void abort() {
                ScheduledTask.this.cancel(false);
            }
        };
    }

    void start() {
        timer.startAt(deadlineNanos);
    }

    /** Starts a task that is due already: it goes in order with other tasks, and waits for no tick. */
    void startNow() {
        if (!tasks.loop.post(timer)) {
            cancel(false);
        }
    }

    @Override
    public void run() {
        if (!isPeriodic()) {
            super.run();
        } else if (runAndReset()) {
            deadlineNanos = TimingWheel.after(fixedRate ? deadlineNanos : tasks.loop.nowNanos(), periodNanos);
            if (tasks.list(this) && !isCancelled()) {
                start();
            } else {
                cancel(false);
            }
        }
    }

    @Override
    public boolean cancel(boolean mayInterruptIfRunning) {
        boolean cancelled = super.cancel(mayInterruptIfRunning);
        tasks.unlist(this);
        timer.cancelTimer();
        return cancelled;
    }

    void stopTimer() {
        timer.cancelTimer();
    }

    @Override
    public boolean isPeriodic() {
        return periodNanos > 0;
    }

    @Override
    public long getDelay(TimeUnit unit) {
        return unit.convert(deadlineNanos - tasks.loop.nowNanos(), TimeUnit.NANOSECONDS);
    }

    @Override
    public int compareTo(Delayed other) {
        return other instanceof ScheduledTask<?> task
                ? Long.compare(deadlineNanos, task.deadlineNanos)
                : Long.compare(getDelay(TimeUnit.NANOSECONDS), other.getDelay(TimeUnit.NANOSECONDS));
    }
}
