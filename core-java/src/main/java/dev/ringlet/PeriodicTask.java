package dev.ringlet;

import dev.ringlet.loop.Loop;
import dev.ringlet.time.TimingWheel;

/** A task of an {@link EventLoop} that repeats until it throws or is cancelled. */
final class PeriodicTask<V> extends ScheduledTask<V> {
    private final long periodNanos;
    private final boolean fixedRate;

    PeriodicTask(Loop loop, Runnable work, long periodNanos, boolean fixedRate) {
        super(loop, work);
        this.periodNanos = periodNanos;
        this.fixedRate = fixedRate;
    }

    @Override
    public void run() {
        outcome().runAgain();
        if (isDone()) {
            end();
        } else if (tasks().isShutdown()) {
            cancel(false);
        }
    }

    @Override
    void ranOnTime() {
        if (!isDone()) {
            putBack();
            startAt(TimingWheel.after(fixedRate ? deadlineNanos() : loop.nowNanos(), periodNanos));
        }
    }

    @Override
    public boolean isPeriodic() {
        return true;
    }
}
