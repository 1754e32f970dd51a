package dev.ringlet.threads;

import dev.ringlet.io.internal.LoopContext;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A runtime's threads for what must block. They start on demand and end when idle. The only limits are those of the {@link
 * CallQueue}s, so no queue can starve another. Thread-safe: its own lock guards it and its queues.
 *
 * <p>Waking a thread costs more than many calls do. So a thread takes the next call before it sleeps, and only one at a time
 * is being woken, which wakes the next if it leaves calls behind.
 *
 * <p>While calls overlap, one idle thread, the watcher, looks at the queues each millisecond. That makes it safe to put two
 * kinds of wake-up off: a loop's, until it has run its other tasks, and one for calls so short that a running thread will
 * soon have done them all. A lone caller has no watcher, and its thread is woken at once.
 *
 * <p>With all this the {@code io-hops} program takes about a quarter of the time that it needs from a loop with {@code
 * Dispatchers.IO}.
 */
public final class BlockingPool {
    /** What the threads are called, unless they work for a queue with a name of its own. */
    public static final String DEFAULT_NAME = "blocking";

    public static final int DEFAULT_PARALLELISM = 64;
    public static final int DEFAULT_MAX_WAITING = 65_536;

    private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(30);
    private static final long WATCH_NANOS = TimeUnit.MILLISECONDS.toNanos(1);
    // About how long a sleeping thread takes to start running.
    private static final long WAKE_NANOS = TimeUnit.MICROSECONDS.toNanos(50);

    @SuppressWarnings("UnnecessaryLambda") // It stands for the absence of a wake-up.
    private static final Runnable NOTHING = () -> {};

    private static @Nullable BlockingPool shared;

    /** For the runtime's own work, such as name lookups. Nobody waits for it once the loops have ended. */
    public final CallQueue ownWork;

    /** For the calls that users make through a loop. */
    public final CallQueue loopCalls;

    final CallCounts totals = new CallCounts();

    private final RuntimeThreads factory;
    private final Set<WorkerThread> threads = ConcurrentHashMap.newKeySet();
    private final CompletableFuture<@Nullable Void> drained = new CompletableFuture<>();
    private final Runnable wakeAfterLoopTasks = this::wakeAfterLoopTasks;
    private final Runnable postWakeUp = this::postWakeUp;

    private final IntrusiveList<CallQueue> ready = new IntrusiveList<>();
    // The last is woken first, so that the threads which a burst has left can end.
    private final IntrusiveList<Worker> idle = new IntrusiveList<>();
    private @Nullable Worker waking;
    private @Nullable Worker watcher;
    // The thread that started a call last, until that call ends.
    private @Nullable Worker latest;
    // The loop that last posted itself a wake-up, until that has run.
    private @Nullable LoopContext postedOn;
    private boolean callsOverlapped;
    private int workers;
    private int started;
    private boolean isShutDown;

    /** The limits hold for {@link #ownWork} and for {@link #loopCalls}, each by itself. */
    public BlockingPool(RuntimeThreads factory, int parallelism, int maxWaiting) {
        this.factory = factory;
        String remedy = "RingRuntime.Builder.blockingPool";
        ownWork = new CallQueue(this, DEFAULT_NAME, parallelism, maxWaiting, remedy);
        loopCalls = new CallQueue(this, DEFAULT_NAME, parallelism, maxWaiting, remedy);
    }

    /** Returns the pool of the shared runtime, without starting that runtime's loops. */
    public static synchronized BlockingPool shared() {
        if (shared == null) {
            shared = new BlockingPool(new RuntimeThreads("ringlet"), DEFAULT_PARALLELISM, DEFAULT_MAX_WAITING);
        }
        return shared;
    }

    /** Returns the task that the calling thread is running for any pool. */
    public static @Nullable PoolTask currentTask() {
        return currentWorker() instanceof Worker worker ? worker.running : null;
    }

    /** Tells whether the calling thread runs a task whose queue is so busy that results had better reach their loops in batches. */
    public static boolean batchesResults() {
        return currentWorker() instanceof Worker worker && worker.queue != null && worker.queue.batchesResults();
    }

    private static @Nullable Worker currentWorker() {
        return Thread.currentThread() instanceof WorkerThread thread ? thread.worker : null;
    }

    public boolean owns(Thread thread) {
        return thread instanceof WorkerThread own && threads.contains(own);
    }

    public List<Thread> threads() {
        return List.copyOf(threads);
    }

    /** Returns the threads that are running a task of this queue. */
    public synchronized List<Thread> threadsOf(CallQueue queue) {
        return List.copyOf(
                threads.stream().filter(thread -> thread.worker.queue == queue).toList());
    }

    public synchronized <T> T read(Function<CallCounts, T> copy) {
        return copy.apply(totals);
    }

    /** Refuses new tasks, and lets the others run. The future completes when only {@link #ownWork} is left. */
    public CompletableFuture<@Nullable Void> shutdown() {
        synchronized (this) {
            isShutDown = true;
        }
        threads.forEach(LockSupport::unpark);
        reportIfDrained();
        return drained;
    }

    void reportIfDrained() {
        synchronized (this) {
            if (!isShutDown || totals.unfinished() > ownWork.unfinished()) {
                return;
            }
        }
        drained.complete(null);
    }

    private void postWakeUp() {
        try {
            if (LoopContext.current() instanceof LoopContext loop && loop.post(wakeAfterLoopTasks)) {
                return;
            }
        } catch (OutOfMemoryError e) {
            // The call has been accepted, so its submitter must not fail.
        }
        wakeAfterLoopTasks();
    }

    private void wakeAfterLoopTasks() {
        long now = System.nanoTime();
        Runnable wakeUp;
        synchronized (this) {
            postedOn = null;
            wakeUp = addThreadIfNeeded(now);
        }
        wakeUp.run();
    }

    // The callers of the remaining methods hold the lock. They run a returned wake-up after they have released it.

    boolean isShutDown() {
        return isShutDown;
    }

    void beforeAdding(long now) {
        if (workers == 0) {
            // Here, so that the caller learns if no thread can be had.
            startWorker();
        }
        // A call that has been blocking for long, such as a consumer's poll, is no sign of a burst.
        callsOverlapped |= ready.size() > 0 || (latest != null && now - latest.startNanos < WATCH_NANOS);
    }

    void update(CallQueue queue) {
        if (queue.isReady()) {
            ready.add(queue);
        } else {
            ready.remove(queue);
        }
    }

    Runnable wakeUpForNewTask(@Nullable LoopContext loop, long now) {
        if (loop == null || watcher == null || !needsThread(now)) {
            return addThreadIfNeeded(now);
        } else if (loop == postedOn) {
            return NOTHING;
        }
        postedOn = loop;
        return postWakeUp;
    }

    private boolean needsThread(long now) {
        if (waking != null || !(ready.first() instanceof CallQueue next)) {
            return false;
        }
        boolean isSoonDone = watcher != null
                && ready.size() == 1
                && latest != null
                && latest.queue != null
                && Math.max(now - latest.startNanos, latest.queue.meanNanos) + next.backlogNanos() < WAKE_NANOS;
        return !isSoonDone;
    }

    private Runnable addThreadIfNeeded(long now) {
        if (!needsThread(now)) {
            return NOTHING;
        }
        if ((idle.size() > 0 ? idle.last() : watcher) instanceof Worker sleeper) {
            sleeper.stopIdling();
            waking = sleeper;
            return sleeper.unpark;
        }
        try {
            startWorker();
        } catch (OutOfMemoryError noThread) {
            // The threads that there are will come to the queue.
        }
        return NOTHING;
    }

    private void startWorker() {
        threads.removeIf(thread -> !thread.isAlive());
        Worker worker = new Worker();
        threads.add(worker.thread);
        worker.thread.start();
        waking = worker;
        workers++;
    }

    /** Unlike a thread-local, it finds its worker without allocating, and so also when the heap is full. */
    private static final class WorkerThread extends Thread {
        final Worker worker;

        WorkerThread(Worker worker, String name) {
            super(null, null, name, 0, false);
            this.worker = worker;
        }

        @Override
        public void run() {
            worker.work();
        }
    }

    private final class Worker extends IntrusiveList.Node<Worker> {
        private final int number = started++;
        final WorkerThread thread =
                factory.prepare(new WorkerThread(this, factory.nameOf(DEFAULT_NAME + "-" + number)), true);
        final Runnable unpark = () -> LockSupport.unpark(thread);

        // Of the running call.
        @Nullable
        CallQueue queue;

        @Nullable
        PoolTask running;

        long startNanos;

        private String job = DEFAULT_NAME;

        private void work() {
            while (runNext()) {
                // In a method of its own, so that an idle thread keeps no call from being collected.
            }
        }

        private boolean runNext() {
            PoolTask task = take();
            if (task == null) {
                return false;
            }
            var _ = Thread.interrupted();
            try {
                task.perform();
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

        /** Ends the last call, if there was one, and waits for the next. Returns null when this thread is to end. */
        private @Nullable PoolTask take() {
            long idleSince = System.nanoTime();
            for (long now = idleSince; ; now = System.nanoTime()) {
                PoolTask task = null;
                Runnable wakeUp = NOTHING;
                long sleepNanos = 0;
                CallQueue closed;
                synchronized (BlockingPool.this) {
                    closed = endCall(now);
                    if (waking == this) {
                        waking = null;
                    }
                    if (closed != null) {
                        // That is reported first, since the next call may take long.
                    } else if (ready.first() instanceof CallQueue next && (watcher != this || needsThread(now))) {
                        task = startCall(next, now);
                        wakeUp = addThreadIfNeeded(now);
                    } else if (ready.size() == 0 && (isShutDown || now - idleSince >= IDLE_NANOS)) {
                        stopIdling();
                        workers--;
                        return null;
                    } else {
                        sleepNanos = becomeIdle() ? WATCH_NANOS : IDLE_NANOS - (now - idleSince);
                    }
                }
                wakeUp.run();
                if (task != null) {
                    takeNameOfQueue();
                    return task;
                }
                var _ = Thread.interrupted();
                if (closed != null) {
                    closed.reportIfDrained();
                } else {
                    LockSupport.parkNanos(BlockingPool.this, sleepNanos);
                }
            }
        }

        /** Returns the call's queue if that is closed and has no other call. */
        private @Nullable CallQueue endCall(long now) {
            if (!(queue instanceof CallQueue last)) {
                return null;
            }
            queue = null;
            running = null;
            last.ended(now - startNanos);
            if (latest == this) {
                latest = null;
            }
            return last.isDrained() ? last : null;
        }

        private PoolTask startCall(CallQueue next, long now) {
            stopIdling();
            // The queues take turns.
            ready.remove(next);
            queue = next;
            startNanos = now;
            latest = this;
            running = next.start(now);
            return running;
        }

        /** Returns whether this thread is to watch. */
        private boolean becomeIdle() {
            stopIdling();
            if (watcher == null && (callsOverlapped || ready.size() > 0)) {
                callsOverlapped = false;
                watcher = this;
                return true;
            }
            idle.add(this);
            return false;
        }

        void stopIdling() {
            idle.remove(this);
            if (watcher == this) {
                watcher = null;
            }
        }

        private void takeNameOfQueue() {
            if (queue != null && !queue.name.equals(job)) {
                try {
                    thread.setName(factory.nameOf(queue.name + "-" + number));
                    job = queue.name;
                } catch (OutOfMemoryError e) {
                    // The call matters more than the name.
                }
            }
        }
    }
}
