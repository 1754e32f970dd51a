package dev.ringlet;

import dev.ringlet.time.TimingWheel;
import java.util.concurrent.Callable;

/** A task of an {@link EventLoop} that repeats until it throws or is cancelled. */
final class PeriodicTask<V> extends ScheduledTask<V> {
    private final long periodNanos;
    private final boolean fixedRate;

    PeriodicTask(UserTasks tasks, Callable<V> call, long periodNanos, boolean fixedRate) {
        super(tasks, call);
        this.periodNanos = periodNanos;
        this.fixedRate = fixedRate;
    }

    @Override
    public void run() {
        outcome().runAgain();
        if (isDone()) {
            end();
        } else if (tasks.isShutdown()) {
            cancel(false);
        }
    }

    @Override
    void ranOnTime() {
        if (!isDone()) {
            putBack();
            startAt(TimingWheel.after(fixedRate ? deadlineNanos() : tasks.loop.nowNanos(), periodNanos));
        }
    }

    @Override
    public boolean isPeriodic() {
        return true;
    }
}
