package dev.ringlet.driver;

import dev.ringlet.io.internal.LoopContext;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A runtime's threads for what must block. They start on demand and end when idle. Thread-safe.
 *
 * <p>Waking a thread costs more than most calls, so wake-ups are shared, which the {@code blocking} route of the service
 * benchmark pays for. One thread at a time is being woken, and it wakes the next if it leaves calls behind. A loop puts
 * the wake-up off until it has run its other tasks, but only while an idle thread will soon look by itself.
 */
public final class BlockingPool {
    private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(30);
    private static final long SECOND_LOOK_NANOS = TimeUnit.MILLISECONDS.toNanos(5);

    private final RuntimeThreads factory;
    private final int maxThreads;
    private final int maxQueued;
    private final Set<Thread> threads = ConcurrentHashMap.newKeySet();

    // The rest is guarded by this.
    private final ArrayDeque<Runnable> queue = new ArrayDeque<>();
    // The latest first, so that the threads which a burst has left can end.
    private final ArrayDeque<Worker> idle = new ArrayDeque<>();
    private @Nullable Worker waking;
    private int workers;
    private int started;
    private int running;
    private long completed;
    private long refused;
    private boolean isShutDown;

    public BlockingPool(RuntimeThreads factory, int maxThreads, int maxQueued) {
        this.factory = factory;
        this.maxThreads = maxThreads;
        this.maxQueued = maxQueued;
    }

    /** Throws {@link RejectedExecutionException} if the pool is full or closed. */
    public void execute(Runnable work) {
        if (!enqueue(work) || !(LoopContext.current() instanceof LoopContext loop && loop.post(this::wake))) {
            wake();
        }
    }

    /** As {@link #execute}, for work that must not wait for the calling loop at all. */
    public void executeNow(Runnable work) {
        var _ = enqueue(work);
        wake();
    }

    /** As {@link #executeNow}, but it returns false if the work would have to wait for other calls. */
    public boolean tryExecuteNow(Runnable work) {
        synchronized (this) {
            if (isShutDown || running + queue.size() >= maxThreads) {
                return false;
            }
            var _ = enqueue(work);
        }
        wake();
        return true;
    }

    /** Returns whether an idle thread will soon look at the queue by itself. */
    private synchronized boolean enqueue(Runnable work) {
        if (isShutDown || (long) running + queue.size() >= (long) maxThreads + maxQueued) {
            refused++;
            throw new RejectedExecutionException(
                    isShutDown
                            ? "the runtime is closed"
                            : "the blocking pool is full: " + maxThreads + " calls are running and " + maxQueued
                                    + " are waiting; see RingRuntime.Builder.blockingPool");
        }
        if (workers == 0) {
            // Here, so that the caller learns if no thread can be had.
            startWorker();
        }
        queue.add(work);
        return idle.peekFirst() instanceof Worker latest && latest.looksAgain;
    }

    private void wake() {
        LockSupport.unpark(addWorker());
    }

    /** Sees to it that a thread is on its way to the queue, if one is needed. The caller unparks the result. */
    private synchronized @Nullable Thread addWorker() {
        if (queue.isEmpty() || waking != null) {
            return null;
        }
        if (idle.pollFirst() instanceof Worker latest) {
            waking = latest;
            return latest.thread;
        }
        if (workers < maxThreads) {
            try {
                startWorker();
            } catch (OutOfMemoryError noThread) {
                // The threads that there are will come to the queue.
            }
        }
        return null;
    }

    private void startWorker() {
        Worker worker = new Worker();
        threads.removeIf(thread -> thread.getState() == Thread.State.TERMINATED);
        worker.thread.start();
        threads.add(worker.thread);
        waking = worker;
        workers++;
    }

    public boolean owns(Thread thread) {
        return threads.contains(thread);
    }

    public synchronized int running() {
        return running;
    }

    public synchronized int waiting() {
        return queue.size();
    }

    public synchronized long completed() {
        return completed;
    }

    public synchronized long refused() {
        return refused;
    }

    public List<Thread> threads() {
        return List.copyOf(threads);
    }

    /** Drops work that has not started. */
    public synchronized void remove(Runnable work) {
        queue.remove(work);
    }

    /** Refuses new work. Every call has been cancelled by now, or is a name lookup that nobody waits for. */
    public synchronized void shutdown() {
        isShutDown = true;
        idle.forEach(worker -> LockSupport.unpark(worker.thread));
    }

    private final class Worker {
        final Thread thread = factory.unstarted("blocking-" + started++, true, this::work);
        boolean looksAgain;

        private void work() {
            for (boolean hasRun = false; runNext(hasRun); hasRun = true) {
                // In a method of its own, so that an idle thread keeps no call from being collected.
            }
        }

        private boolean runNext(boolean hasRun) {
            Runnable call = take(hasRun);
            if (call == null) {
                return false;
            }
            wake();
            var _ = Thread.interrupted();
            try {
                call.run();
            } catch (Throwable failure) {
                report(failure);
            }
            return true;
        }

        private void report(Throwable failure) {
            try {
                thread.getUncaughtExceptionHandler().uncaughtException(thread, failure);
            } catch (Throwable unreportable) {
                // As the JVM does with a handler's own failure.
            }
        }

        /** Waits for a call, and returns null when this thread is to end. */
        private @Nullable Runnable take(boolean hasRun) {
            long idleSince = System.nanoTime();
            for (boolean hasParked = false; ; hasParked = true) {
                long idleNanos = hasParked ? System.nanoTime() - idleSince : 0;
                synchronized (BlockingPool.this) {
                    if (hasRun && !hasParked) {
                        running--;
                        completed++;
                    }
                    boolean isListed = hasParked && waking != this;
                    if (waking == this) {
                        waking = null;
                    }
                    Runnable call = queue.poll();
                    if (call != null || isShutDown || idleNanos >= IDLE_NANOS) {
                        if (isListed) {
                            idle.remove(this);
                        }
                        if (call == null) {
                            workers--;
                        } else {
                            running++;
                        }
                        return call;
                    }
                    if (!isListed) {
                        idle.addFirst(this);
                    }
                    looksAgain = !isListed;
                }
                var _ = Thread.interrupted();
                LockSupport.parkNanos(this, looksAgain ? SECOND_LOOK_NANOS : IDLE_NANOS - idleNanos);
            }
        }
    }
}
