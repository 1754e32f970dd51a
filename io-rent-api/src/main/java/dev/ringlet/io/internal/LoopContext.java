package dev.ringlet.io.internal;

import org.jspecify.annotations.Nullable;

/** What the contracts need to know about the event loop that the current thread runs, if any. */
public abstract class LoopContext {
    /** How many operations a task may finish at once before it is made to yield. */
    public static final int BUDGET = 64;

    private static final ThreadLocal<@Nullable LoopContext> CURRENT = new ThreadLocal<>();

    private int budget = BUDGET;

    /** The part of the buffer pool that this loop has to itself, from its first allocation on. Loop thread only. */
    public @Nullable Lease poolShard;

    /** Something that a loop holds until it ends. */
    public interface Lease {
        void loopEnded();
    }

    protected LoopContext() {}

    public static @Nullable LoopContext current() {
        return CURRENT.get();
    }

    /** The loop that the calling thread ran until now has ended, and gives up its lease. */
    protected static void setCurrent(@Nullable LoopContext context) {
        LoopContext previous = CURRENT.get();
        CURRENT.set(context);
        if (previous != null && previous.poolShard != null) {
            previous.poolShard.loopEnded();
            previous.poolShard = null;
        }
    }

    /** The calling thread leaves its loop, which keeps its lease since it will be run again. */
    protected static void pauseCurrent() {
        CURRENT.set(null);
    }

    /** Throws if the current thread runs a loop, where {@code call} could wait for that very thread. */
    public static void checkMayBlock(String call, String remedy) {
        if (CURRENT.get() != null) {
            throw new IllegalStateException(call + " would block the event loop thread "
                    + Thread.currentThread().getName() + "; " + remedy);
        }
    }

    /**
     * Call before making a thread that the running task will start. A thread inherits the CPUs of the one that starts it,
     * so a pinned loop lets go of its CPU until that task has ended.
     */
    public static void beforeStartingThread() {
        if (CURRENT.get() instanceof LoopContext loop) {
            loop.unpinForTask();
        }
    }

    /** See {@link #beforeStartingThread}. Loop thread only. */
    protected void unpinForTask() {}

    /** Queues a task from any thread. Returns false once the loop has terminated. */
    public abstract boolean post(Runnable task);

    /** Reads this loop's clock. Any thread. */
    public long nowNanos() {
        return System.nanoTime();
    }

    /** Runs a task after a delay on this loop's clock, unless the returned action is run first. Any thread. */
    public Runnable after(long delayNanos, Runnable task) {
        return Background.after(delayNanos, task);
    }

    /** As {@link #post}, but another loop may run the task if this one is held. Loop thread only. */
    public boolean postMovable(Runnable task) {
        return post(task);
    }

    /** Takes one from the running task's budget, and tells whether there was one. Loop thread only. */
    public final boolean spendBudget() {
        return --budget >= 0;
    }

    /** Loop thread only. */
    public final boolean hasBudget() {
        return budget > 0;
    }

    /** Loop thread only. */
    public final void refillBudget() {
        // Other threads read this object's cache line whenever they post.
        if (budget != BUDGET) {
            budget = BUDGET;
        }
    }

    /** Tells whether {@code Completion.deliver} would complete before it returns, on this thread. */
    public static boolean deliversAtOnce() {
        LoopContext loop = current();
        return loop == null ? Trampoline.hasRoom() : loop.hasBudget();
    }
}
