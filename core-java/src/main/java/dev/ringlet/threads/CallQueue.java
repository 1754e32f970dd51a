package dev.ringlet.threads;

import dev.ringlet.io.internal.LoopContext;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Lets a limited number of tasks run at once on a {@link BlockingPool}, in the order of their arrival. The pool refers to a
 * queue only while that has tasks, so one that is dropped needs no closing. Thread-safe: the pool's lock guards it.
 */
public final class CallQueue extends IntrusiveList.Node<CallQueue> {
    /** How long the result of a busy queue may wait for its loop to wake. */
    public static final long RESULT_DELAY_NANOS = 500_000;

    // Calls count as slow until they have proved quick.
    private static final long FIRST_MEAN_NANOS = 1_000_000;
    private static final long MAX_SAMPLE_NANOS = 1_000_000_000;
    private static final int SAMPLES = 16;

    public final BlockingPool pool;
    public final String name;
    public final int parallelism;

    /** A moving average of how long the calls take. */
    long meanNanos = FIRST_MEAN_NANOS;

    private final int maxWaiting;
    private final String remedy;
    private final IntrusiveList<PoolTask> tasks = new IntrusiveList<>();
    private final CallCounts counts = new CallCounts();
    private final CompletableFuture<@Nullable Void> drained = new CompletableFuture<>();
    private long meanWaitNanos;
    private boolean isClosed;

    /** {@code remedy} names the setting behind {@code maxWaiting}, for the message of a refusal. */
    public CallQueue(BlockingPool pool, String name, int parallelism, int maxWaiting, String remedy) {
        this.pool = pool;
        this.name = name;
        this.parallelism = parallelism;
        this.maxWaiting = maxWaiting;
        this.remedy = remedy;
    }

    /** Throws {@link RejectedExecutionException} if the queue is full or closed. */
    public void submit(PoolTask task) {
        if (!offer(task, maxWaiting)) {
            throw refusal();
        }
    }

    /** As {@link #submit}, but it ignores the limit on waiting tasks, and returns false if the queue is closed. */
    public boolean submitUnlessClosed(PoolTask task) {
        return offer(task, Integer.MAX_VALUE);
    }

    /** As {@link #submit}, but it returns false if the queue is closed or the task would have to wait for others. */
    public boolean submitUnlessBusy(PoolTask task) {
        return offer(task, 0);
    }

    private boolean offer(PoolTask task, int waitingLimit) {
        long now = System.nanoTime();
        LoopContext loop = LoopContext.current();
        Runnable wakeUp;
        synchronized (pool) {
            if (isClosed() || counts.unfinished() >= (long) parallelism + waitingLimit) {
                return false;
            }
            pool.beforeAdding(now);
            task.queuedNanos = now;
            tasks.add(task);
            counts.waiting++;
            pool.totals.waiting++;
            pool.update(this);
            wakeUp = pool.wakeUpForNewTask(loop, now);
        }
        wakeUp.run();
        return true;
    }

    private RejectedExecutionException refusal() {
        synchronized (pool) {
            counts.refused++;
            pool.totals.refused++;
            String state = isClosed
                    ? "the " + name + " pool is closed"
                    : pool.isShutDown()
                            ? "the runtime is closed"
                            : "the " + name + " pool is full: " + parallelism + " calls are running and " + maxWaiting
                                    + " are waiting; see " + remedy;
            return new RejectedExecutionException(state);
        }
    }

    /** Takes a task out of the queue. Returns false if it is not waiting there. */
    public boolean remove(PoolTask task) {
        synchronized (pool) {
            if (!tasks.remove(task)) {
                return false;
            }
            counts.waiting--;
            pool.totals.waiting--;
            pool.update(this);
        }
        reportIfDrained();
        return true;
    }

    /** Refuses new tasks. The future completes when those that were accepted have ended. */
    public CompletableFuture<@Nullable Void> close() {
        synchronized (pool) {
            isClosed = true;
        }
        reportIfDrained();
        return drained;
    }

    public <T> T read(Function<CallCounts, T> copy) {
        synchronized (pool) {
            return copy.apply(counts);
        }
    }

    /** The caller must not hold the lock, since this runs the completions of a close. */
    void reportIfDrained() {
        boolean isDrained;
        synchronized (pool) {
            isDrained = isDrained();
        }
        if (isDrained) {
            drained.complete(null);
            pool.reportIfDrained();
        }
    }

    /**
     * Tells whether calls queue for longer than {@link #RESULT_DELAY_NANOS} anyway, and another is likely to end within that
     * time. It reads without the lock, since either answer is safe.
     */
    boolean batchesResults() {
        int others = counts.running - 1;
        return meanWaitNanos > RESULT_DELAY_NANOS && meanNanos < others * RESULT_DELAY_NANOS;
    }

    // The callers of the remaining methods hold the lock.

    private boolean isClosed() {
        return isClosed || pool.isShutDown();
    }

    boolean isDrained() {
        return isClosed() && counts.unfinished() == 0;
    }

    long unfinished() {
        return counts.unfinished();
    }

    /** Tells whether a task waits for nothing but a thread. */
    boolean isReady() {
        return counts.waiting > 0 && counts.running < parallelism;
    }

    /** Estimates how long one thread would need for the waiting tasks. */
    long backlogNanos() {
        return meanNanos * counts.waiting;
    }

    PoolTask start(long now) {
        PoolTask task = Objects.requireNonNull(tasks.first());
        tasks.remove(task);
        // The thread read the clock before it had the lock.
        long waitedNanos = Math.max(now - task.queuedNanos, 0);
        meanWaitNanos = movedMean(meanWaitNanos, waitedNanos);
        counts.started(waitedNanos);
        pool.totals.started(waitedNanos);
        pool.update(this);
        return task;
    }

    void ended(long tookNanos) {
        counts.ended();
        pool.totals.ended();
        meanNanos = movedMean(meanNanos, tookNanos);
        pool.update(this);
    }

    private static long movedMean(long mean, long sample) {
        return mean + (Math.min(sample, MAX_SAMPLE_NANOS) - mean) / SAMPLES;
    }
}
