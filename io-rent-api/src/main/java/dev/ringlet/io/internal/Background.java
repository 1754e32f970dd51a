package dev.ringlet.io.internal;

import java.util.Comparator;
import java.util.TreeSet;
import java.util.concurrent.Executor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Runs and times tasks that belong to no loop. Thread-safe.
 *
 * <p>The common pool, which also times {@code CompletableFuture}, may be busy with the application's work. These daemon
 * threads end soon after their last task, so they keep no class loader alive. Tasks may block: each gets a thread.
 */
public final class Background {
    private static final long LINGER_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
    private static final long MAX_DELAY_NANOS = Long.MAX_VALUE / 2;
    private static final int MAX_PLATFORM_THREADS = 64;
    private static final long ORIGIN_NANOS = System.nanoTime();

    private static final Executor WORKERS = new ThreadPoolExecutor(
            0,
            MAX_PLATFORM_THREADS,
            LINGER_NANOS,
            TimeUnit.NANOSECONDS,
            new SynchronousQueue<>(),
            body -> newThread("ringlet-background", body),
            (task, _) ->
                    Thread.ofVirtual().inheritInheritableThreadLocals(false).start(task));

    private record Timer(long dueNanos, long number, Runnable task) {}

    // Its lock guards it and the fields below. A ScheduledThreadPoolExecutor whose thread may end would wake once for
    // each keep-alive time while a distant timer is pending.
    private static final TreeSet<Timer> TIMERS =
            new TreeSet<>(Comparator.comparingLong(Timer::dueNanos).thenComparingLong(Timer::number));
    private static long timersStarted;
    private static boolean timing;
    private static long wakeNanos;

    private Background() {}

    public static void execute(Runnable task) {
        WORKERS.execute(task);
    }

    /** Runs {@code task} after the delay, unless the returned handle is run first. */
    public static Runnable after(long delayNanos, Runnable task) {
        synchronized (TIMERS) {
            if (!timing) {
                newThread("ringlet-timer", Background::runTimers).start();
                timing = true;
            }
            Timer timer = new Timer(now() + Math.clamp(delayNanos, 0, MAX_DELAY_NANOS), timersStarted++, task);
            TIMERS.add(timer);
            wakeBy(timer.dueNanos());
            return () -> cancel(timer);
        }
    }

    private static void cancel(Timer timer) {
        synchronized (TIMERS) {
            if (TIMERS.remove(timer) && TIMERS.isEmpty()) {
                wakeBy(now() + LINGER_NANOS);
            }
        }
    }

    private static void wakeBy(long nanos) {
        synchronized (TIMERS) {
            if (nanos < wakeNanos) {
                TIMERS.notifyAll();
            }
        }
    }

    private static void runTimers() {
        for (Runnable task; (task = awaitDue()) != null; ) {
            try {
                execute(task);
            } catch (OutOfMemoryError noThread) {
                Thread.ofVirtual().start(task);
            }
        }
    }

    /** Returns null when the thread is to end. */
    private static @Nullable Runnable awaitDue() {
        synchronized (TIMERS) {
            boolean lingered = false;
            while (!TIMERS.isEmpty() || !lingered) {
                long now = now();
                lingered = TIMERS.isEmpty();
                wakeNanos = lingered ? now + LINGER_NANOS : TIMERS.first().dueNanos();
                if (wakeNanos <= now) {
                    return TIMERS.removeFirst().task();
                }
                try {
                    TimeUnit.NANOSECONDS.timedWait(TIMERS, wakeNanos - now);
                } catch (InterruptedException ignored) {
                    // Pending timers must fire, whoever interrupts the thread.
                }
            }
            timing = false;
            return null;
        }
    }

    private static long now() {
        return System.nanoTime() - ORIGIN_NANOS;
    }

    private static Thread newThread(String name, Runnable body) {
        LoopContext.beforeStartingThread();
        Thread thread = Thread.ofPlatform()
                .name(name)
                .daemon()
                .inheritInheritableThreadLocals(false)
                .unstarted(body);
        thread.setContextClassLoader(Background.class.getClassLoader());
        return thread;
    }
}
