package dev.ringlet;

import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * The body of a thread that repeats an action while a runtime's loops work, and once after they have stopped. It sleeps
 * for as long as they all do. Any thread may stop it.
 */
final class AfterActivity implements Runnable {
    private final LoopGroup group;
    private final long periodNanos;
    private final Runnable action;
    private volatile @Nullable Thread thread;
    private volatile boolean stopped;

    AfterActivity(LoopGroup group, long periodNanos, Runnable action) {
        this.group = group;
        this.periodNanos = periodNanos;
        this.action = action;
    }

    void stop() {
        stopped = true;
        LockSupport.unpark(thread);
    }

    @Override
    public void run() {
        thread = Thread.currentThread();
        while (!stopped) {
            pause();
            try {
                long before = progress();
                action.run();
                group.sleepIf(() -> !stopped && before >= 0 && progress() == before);
            } catch (OutOfMemoryError | LinkageError e) {
                // The next round may find room.
            }
        }
    }

    private void pause() {
        long end = System.nanoTime() + periodNanos;
        for (long left; !stopped && (left = end - System.nanoTime()) > 0; ) {
            Thread.interrupted();
            LockSupport.parkNanos(this, left);
        }
    }

    /** Returns -1 while a loop works, since the task that it is running may yet do anything. */
    private long progress() {
        long sum = 0;
        for (Loop loop : group.alive()) {
            if (loop.waitingSinceNanos() < 0) {
                return -1;
            }
            sum += loop.counters.progress();
        }
        return sum;
    }
}
