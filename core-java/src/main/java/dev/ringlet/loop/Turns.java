package dev.ringlet.loop;

import dev.ringlet.driver.Driver;
import dev.ringlet.time.TimingWheel;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/**
 * Divides a loop's time. A turn runs the timers that are due, tasks from the group's global queue and the loop's own
 * tasks, enters the driver once, and delivers completions. Each of these has a {@link Slice} of its own, so none can
 * starve another. For the loop's thread.
 */
final class Turns {
    private static final long FAILURE_PAUSE_NANOS = 100_000_000;
    // How long a loop that spins for a reply may leave its I/O unseen.
    private static final long BLIND_NANOS = 10_000;
    // Each look at other loops' queues takes their cache lines away.
    private static final long SEARCH_NANOS = 1_000;

    private final Loop loop;
    private final RunQueue tasks;
    private final Counters counters;
    private final Slice slice;
    private final Worker worker;
    private final Driver driver;
    private final TurnPolicy policy;
    private final TimingWheel<LoopTimer> wheel;
    private final GlobalQueue global;
    private final Consumer<Runnable> enqueue;
    private final BooleanSupplier admitCompletion = this::admitCompletion;
    private boolean reaping;
    private boolean bounded;
    private int timersLeft;
    private long globalPolls;
    private long tasksRunAtLastWork;
    private long lastWorkNanos;
    private long blindUntilNanos;
    private volatile long waitingSinceNanos = -1;

    Turns(Loop loop) {
        this.loop = loop;
        tasks = loop.tasks;
        counters = loop.counters;
        slice = loop.slice;
        worker = loop.worker;
        driver = loop.driver();
        policy = loop.group().policy;
        wheel = loop.timers.wheel;
        global = loop.group().sharing.global;
        enqueue = tasks::add;
    }

    void take(BooleanSupplier stop, long maxWaitNanos) {
        counters.turns++;
        bounded = false;
        loop.inbox.clearNudge();
        if (loop.inbox.drainTo(enqueue, policy.maxTasks())) {
            loop.replies.received();
        }
        tasks.readmit();
        tasks.keepYoung();
        runTimers();
        runGlobalTasks();
        // Otherwise a timer could wait for a whole slice of tasks and then one of completions.
        if (runTasks() && collectTimers()) {
            runTimers();
        }
        // An interrupt would end every wait at once.
        Thread.interrupted();
        try {
            if (enter(stop, maxWaitNanos)) {
                counters.completions += driver.reap(admitCompletion);
                loop.pollSteps.afterReap();
            }
        } catch (RuntimeException | Error e) {
            // Tasks and timers go on.
            pauseAfter(e);
        } finally {
            reaping = false;
        }
        counters.boundedTurns += bounded ? 1 : 0;
        var _ = collectTimers();
    }

    /** A failure that lasts must not make the loop spin. */
    void pauseAfter(Throwable failure) {
        loop.log(failure);
        LockSupport.parkNanos(FAILURE_PAUSE_NANOS);
    }

    private void beginSlice() {
        worker.busy();
        slice.begin();
    }

    private boolean hasRoom() {
        if (slice.hasRoom()) {
            return true;
        }
        bounded = true;
        return false;
    }

    /** Returns whether a timer is due. */
    private boolean collectTimers() {
        int due = wheel.collectDue();
        counters.timersFired += Math.max(due - timersLeft, 0);
        timersLeft = due;
        return due > 0;
    }

    private void runTimers() {
        if (wheel.soonestNanos() > 0) {
            return;
        }
        beginSlice();
        while (wheel.soonestNanos() == 0 && hasRoom() && wheel.pollDue() instanceof LoopTimer timer) {
            timersLeft = Math.max(timersLeft - 1, 0);
            counters.timersRun++;
            counters.timerLateNanos += Math.max(-timer.nanosLeft(slice.batchStartNanos()), 0);
            loop.refillBudget();
            counters.tasksRun++;
            try {
                timer.expired();
            } catch (Throwable e) {
                loop.report(e);
            }
        }
    }

    private void runGlobalTasks() {
        if (global.isEmpty() || !worker.takesGlobal() || !(global.poll(globalPolls++) instanceof Runnable first)) {
            return;
        }
        loop.replies.received();
        // Only now, so that another loop is woken only if more is waiting.
        beginSlice();
        loop.run(first);
        while (!global.isEmpty() && hasRoom() && global.poll(globalPolls++) instanceof Runnable task) {
            loop.run(task);
        }
    }

    /** Returns whether tasks are left. */
    private boolean runTasks() {
        // The compiler would load even final fields again after each task.
        RunQueue queue = tasks;
        Loop owner = loop;
        if (queue.isEmpty()) {
            return false;
        }
        beginSlice();
        while (queue.poll() instanceof Runnable task) {
            owner.run(task);
            if (!slice.isInBatch() && !queue.isEmpty() && !hasRoom()) {
                return true;
            }
        }
        return false;
    }

    private boolean admitCompletion() {
        if (!reaping) {
            reaping = true;
            beginSlice();
        } else if (!hasRoom()) {
            return false;
        }
        counters.tasksRun++;
        return true;
    }

    boolean isReaping() {
        return reaping;
    }

    /** Returns whether the driver was entered. */
    private boolean enter(BooleanSupplier stop, long maxWaitNanos) {
        if (loop.pollSteps.beforeEnter() || !tasks.isEmpty() || maxWaitNanos == 0 || stop.getAsBoolean()) {
            driver.enter(0);
        } else if (driver.enterWithFewReads()) {
            worker.busy();
        } else if (loop.replies.isPossible()) {
            return spinOrWait(maxWaitNanos);
        } else {
            await(timeout(maxWaitNanos));
        }
        return true;
    }

    private boolean spinOrWait(long maxWaitNanos) {
        long now = loop.nowNanos();
        long left = loop.replies.nanosLeft(now);
        if (left == 0) {
            await(timeout(maxWaitNanos));
            return true;
        }
        long end = Math.min(Math.min(now + left, blindUntilNanos), wheel.soonestNanos());
        if (!driver.hasWork()) {
            for (; now < end; now = loop.nowNanos()) {
                if (worker.search(now) || loop.spinUntil(Math.min(now + SEARCH_NANOS, end))) {
                    return false;
                }
            }
        }
        driver.enter(0);
        blindUntilNanos = now + BLIND_NANOS;
        return true;
    }

    /** How long the loop, which has no task, may wait. */
    private long timeout(long maxWaitNanos) {
        long now = loop.nowNanos();
        long timeout = Math.min(maxWaitNanos, worker.idle(now));
        if (tasksRunAtLastWork != counters.tasksRun) {
            tasksRunAtLastWork = counters.tasksRun;
            lastWorkNanos = now;
        }
        if (timeout == 0 || now - lastWorkNanos < policy.spinNanos()) {
            Thread.onSpinWait();
            return 0;
        }
        tasks.trim();
        long deadline = wheel.nextDeadlineNanos();
        timeout = deadline == TimingWheel.NEVER ? timeout : Math.clamp(deadline - now, 0, timeout);
        if (timeout > 0) {
            waitingSinceNanos = now;
        }
        return timeout;
    }

    private void await(long timeoutNanos) {
        if (timeoutNanos == 0) {
            driver.enter(0);
            return;
        }
        try {
            long waitNanos = loop.inbox.limitWait(timeoutNanos, waitingSinceNanos);
            driver.enter(loop.inbox.park() ? waitNanos : 0);
        } finally {
            loop.inbox.unpark();
            counters.nanosInDriver += loop.nowNanos() - waitingSinceNanos;
            waitingSinceNanos = -1;
            loop.group().loopWoke();
        }
    }

    /** Any thread. */
    long waitingSinceNanos() {
        return waitingSinceNanos;
    }
}
