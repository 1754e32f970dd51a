package dev.ringlet;

import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import dev.ringlet.threads.CallQueue;
import dev.ringlet.time.TimingWheel;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/**
 * A wait for a runtime's loops or threads to end, through interrupts. It gives up at its deadline. It also gives up on a
 * thread that has called {@code System.exit}, since that thread waits for the shutdown hooks, and the caller may be one.
 */
final class CloseWait {
    private static final long POLL_NANOS = 50_000_000;
    // A closing loop that has waited this long is taken to wait for the thread that exits.
    private static final long STUCK_NANOS = 500_000_000;

    private final LoopGroup group;
    private final long deadlineNanos;

    private CloseWait(LoopGroup group, long deadlineNanos) {
        this.group = group;
        this.deadlineNanos = deadlineNanos;
    }

    static CloseWait unbounded(LoopGroup group) {
        return new CloseWait(group, TimingWheel.NEVER);
    }

    static CloseWait atMost(LoopGroup group, long nanos) {
        return new CloseWait(group, TimingWheel.after(LoopGroup.systemNanos(), nanos));
    }

    CloseWait longerBy(long nanos) {
        return new CloseWait(group, TimingWheel.after(deadlineNanos, nanos));
    }

    CloseWait limitedTo(long nanos) {
        return atMost(group, Math.min(nanos, nanosLeft()));
    }

    /** Returns whether the future is done. Meanwhile it drives the loop that the calling thread owns, if there is one. */
    boolean await(CompletableFuture<?> future) {
        for (Loop loop : group.alive()) {
            if (loop.owner() == Thread.currentThread()) {
                var _ = future.whenComplete((_, _) -> loop.post(() -> {}));
                loop.drive(() -> future.isDone() || nanosLeft() == 0, POLL_NANOS, Long.MAX_VALUE);
            }
        }
        return poll(waitFor(future), this::isOnlyExitLeft);
    }

    /** Waits for the calls of a closed queue. */
    void awaitCalls(CallQueue queue, CompletableFuture<?> drained) {
        poll(waitFor(drained), () -> areAllExiting(queue.pool.threadsOf(queue)));
    }

    private static TimedWait waitFor(CompletableFuture<?> future) {
        CountDownLatch done = new CountDownLatch(1);
        var _ = future.whenComplete((_, _) -> done.countDown());
        return nanos -> done.await(nanos, TimeUnit.NANOSECONDS);
    }

    void join(Collection<Thread> threads) {
        for (Thread thread : threads) {
            poll(
                    nanos -> {
                        TimeUnit.NANOSECONDS.timedJoin(thread, nanos);
                        return !thread.isAlive();
                    },
                    () -> isExiting(thread));
        }
    }

    private interface TimedWait {
        boolean succeedsWithin(long nanos) throws InterruptedException;
    }

    private boolean poll(TimedWait wait, BooleanSupplier hopeless) {
        boolean interrupted = false;
        try {
            while (true) {
                try {
                    if (wait.succeedsWithin(Math.min(nanosLeft(), POLL_NANOS))) {
                        return true;
                    } else if (nanosLeft() == 0 || hopeless.getAsBoolean()) {
                        return false;
                    }
                } catch (InterruptedException e) {
                    interrupted = true;
                }
            }
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    long nanosLeft() {
        return Math.max(deadlineNanos - LoopGroup.systemNanos(), 0);
    }

    private boolean isOnlyExitLeft() {
        try {
            if (group.alive().isEmpty()) {
                return areAllExiting(group.blockingPool().threads());
            }
            List<Loop> closing = group.alive().stream()
                    .filter(loop -> loop.lifecycle().isShutdown())
                    .toList();
            return !closing.isEmpty()
                    && closing.stream().allMatch(loop -> isStuck(loop) || isExiting(loop.owner()))
                    && Stream.concat(closing.stream().map(Loop::owner), group.blockingPool().threads().stream())
                            .anyMatch(CloseWait::isExiting);
        } catch (OutOfMemoryError e) {
            return false;
        }
    }

    private static boolean areAllExiting(List<Thread> threads) {
        List<Thread> alive = threads.stream().filter(Thread::isAlive).toList();
        return !alive.isEmpty() && alive.stream().allMatch(CloseWait::isExiting);
    }

    private static boolean isStuck(Loop loop) {
        long since = loop.waitingSinceNanos();
        return since >= 0 && loop.nowNanos() - since >= STUCK_NANOS;
    }

    private static boolean isExiting(Thread thread) {
        return thread.getState() != Thread.State.RUNNABLE
                && Stream.of(thread.getStackTrace())
                        .anyMatch(frame -> frame.getClassName().equals("java.lang.Runtime")
                                && frame.getMethodName().equals("exit"));
    }
}
