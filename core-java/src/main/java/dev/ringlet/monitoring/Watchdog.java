package dev.ringlet.monitoring;

import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import dev.ringlet.threads.RuntimeThreads;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** Logs the stack of whatever holds a loop too long, once per stall. It sleeps while every loop does. */
public final class Watchdog {
    private static final int SAMPLES_PER_THRESHOLD = 4;

    private final RuntimeThreads factory;
    private final LoopGroup group;
    private final Set<Loop> loops;
    private final long thresholdNanos;
    private final Map<Loop, Sample> samples = new HashMap<>();
    private volatile @Nullable Thread thread;
    private volatile boolean stopped;

    /** A loop's progress, and for how many samples in a row it has stood there while busy. */
    private record Sample(long progress, int repeats) {}

    /** A threshold of zero switches it off. */
    public Watchdog(RuntimeThreads factory, LoopGroup group, long thresholdNanos) {
        this.factory = factory;
        this.group = group;
        loops = group.alive();
        this.thresholdNanos = thresholdNanos;
    }

    public synchronized void loopAdded() {
        if (thread == null && thresholdNanos > 0) {
            Thread made = factory.unstarted("watchdog", true, this::watch);
            made.start();
            thread = made;
        }
        LockSupport.unpark(thread);
    }

    /** Returns the thread to wait for, if there is one. */
    public List<Thread> stop() {
        stopped = true;
        LockSupport.unpark(thread);
        return thread instanceof Thread started ? List.of(started) : List.of();
    }

    private void watch() {
        while (!stopped) {
            try {
                sampleAll();
            } catch (OutOfMemoryError | LinkageError e) {
                // The next round may find room.
            }
            pause();
        }
    }

    private void sampleAll() {
        samples.keySet().retainAll(loops);
        boolean active = false;
        for (Loop loop : loops) {
            active |= sample(loop);
        }
        if (!active) {
            group.sleepWhileIdle(loops);
        }
    }

    private void pause() {
        long end = System.nanoTime() + thresholdNanos / SAMPLES_PER_THRESHOLD;
        for (long left; !stopped && (left = end - System.nanoTime()) > 0; ) {
            Thread.interrupted();
            LockSupport.parkNanos(left);
        }
    }

    // Counting samples, not time, keeps a pause of the whole JVM from looking like a stall.
    private boolean sample(Loop loop) {
        // A loop submits and waits in one system call, so one that seems to wait may be stuck in a request.
        boolean busy = loop.isDriven()
                && (loop.waitingSinceNanos() < 0 || loop.driver().isSubmitting());
        long progress = loop.counters.progress();
        Sample last = samples.get(loop);
        boolean moved = last == null || last.progress != progress;
        int repeats = last != null && !moved && busy ? last.repeats + 1 : 0;
        samples.put(loop, new Sample(progress, repeats));
        if (repeats == SAMPLES_PER_THRESHOLD) {
            report(loop);
        }
        return moved || busy;
    }

    private void report(Loop loop) {
        Throwable where = new Throwable("what " + loop + " is running");
        where.setStackTrace(loop.owner().getStackTrace());
        Monitoring.stalled(loop, where.getStackTrace());
        String held = " has held " + loop + " for over " + TimeUnit.NANOSECONDS.toMillis(thresholdNanos)
                + " ms, and everything else on that loop waits.";
        Log.warn(
                loop.driver().isSubmitting()
                        ? "A request in the kernel" + held + " A device or file system may be stuck"
                        : "A task" + held + " Move blocking calls to Dispatchers.RingIO or a BlockingExecutor",
                where);
    }
}
