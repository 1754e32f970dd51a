package dev.ringlet.loop;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.DriverOptions;
import dev.ringlet.driver.DriverSetup;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.time.Timer;
import dev.ringlet.time.TimingWheel;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One thread's tasks, timers and driver. Methods belong to the loop's thread unless they say otherwise.
 *
 * <p>A turn takes work from other threads, runs a bounded number of tasks, enters the driver once, and collects
 * completions and timers. Each source of work gets its share of every turn, so none can starve another.
 */
public final class Loop extends LoopContext {
    /** From an {@code EventLoop} to its loop. */
    public static final Unwrap<Loop> INSIDE = new Unwrap<>();

    private static final int MAX_CLOCK_STRIDE = 64;
    private static final long FAILURE_PAUSE_NANOS = 100_000_000;
    private static final long QUICK_STRIDE_NANOS = 20_000;

    public final Counters counters = new Counters();

    /** Where the Kotlin layer keeps this loop's dispatcher. */
    public final AtomicReference<@Nullable Object> dispatcher = new AtomicReference<>();

    public final RunQueue tasks = new RunQueue();

    final TimingWheel<LoopTimer> wheel;
    final Inbox inbox;
    final WorkSharing.Member sharing;

    private final Consumer<Runnable> enqueue = tasks::add;
    private final Consumer<LoopTimer> enqueueTimer = this::queueFired;
    private final LoopGroup group;
    private final TurnPolicy policy;
    private final LongSupplier clock;
    private final Driver driver;
    private final ReceivePool receivePool;
    private final Lifecycle lifecycle = new Lifecycle(this);
    private final Thread owner = Thread.currentThread();
    private final String name;
    private volatile @Nullable Object facade;
    // The owner while it drives the loop. Other threads only learn that it is not theirs, so a stale value does no
    // harm.
    private @Nullable Thread driving;
    private boolean sealed;
    private long lastWorkNanos;
    private volatile long waitingSinceNanos = -1;

    /** Makes a driver for a loop. */
    public interface DriverFactory {
        Driver open(DriverSetup setup, ReceivePool receivePool) throws IOException;
    }

    /** Makes a loop that belongs to the calling thread. */
    public Loop(String name, LoopGroup group, DriverFactory drivers) throws IOException {
        this.name = name;
        this.group = group;
        policy = group.policy;
        clock = group.clock;
        wheel = new TimingWheel<>(clock);
        sharing = group.sharing.newMember(this);
        DriverOptions options = group.driverOptions;
        receivePool = new ReceivePool(options.receiveBuffers(), options.receiveBufferBytes(), this::post);
        driver = drivers.open(new DriverSetup(options, this::post, group.blockingPool), receivePool);
        inbox = new Inbox(driver::wakeUp);
    }

    public static @Nullable Loop current() {
        return (Loop) LoopContext.current();
    }

    /** Any thread. */
    public boolean inLoop() {
        return Thread.currentThread() == driving;
    }

    @Override
    public boolean post(Runnable task) {
        if (inLoop() && !sealed) {
            tasks.add(task);
            return true;
        }
        return postToInbox(task);
    }

    /** See {@link RunQueue#isAtHome}. */
    public boolean isAtHome() {
        return tasks.isAtHome();
    }

    boolean postToInbox(Runnable task) {
        return inbox.offer(task) || lifecycle.forward(task);
    }

    /** As {@link #post}, but an idle loop of the group may take the task. Any thread. */
    public boolean postShared(Runnable task) {
        return sharing.offer(task);
    }

    /** This loop, or the one that took over its work when it retired. Any thread. */
    public Loop live() {
        Loop successor = lifecycle.successor;
        return successor == null ? this : successor.live();
    }

    /** Whether the loop has begun to close what it holds. */
    public boolean isClosing() {
        return lifecycle.isClosing();
    }

    /** Any thread. */
    public Lifecycle lifecycle() {
        return lifecycle;
    }

    /** Any thread. */
    public LoopGroup group() {
        return group;
    }

    /** Any thread. */
    public long nowNanos() {
        return clock.getAsLong();
    }

    /** Any thread. */
    public Thread owner() {
        return owner;
    }

    /** The {@code EventLoop} that users see. Any thread. */
    public Object facade() {
        return Objects.requireNonNull(facade);
    }

    public void setFacade(Object facade) {
        this.facade = facade;
    }

    public Driver driver() {
        return driver;
    }

    public ReceivePool receivePool() {
        return receivePool;
    }

    /** Applies the submit policy after a request went to the driver. */
    public void submitted() {
        if (policy.eagerSubmit()) {
            driver.flush();
        }
    }

    /** Runs turns on the owner's thread until {@code done}, or until the loop has terminated. */
    public void drive(BooleanSupplier done) {
        drive(done, Driver.FOREVER, Long.MAX_VALUE);
    }

    /** As {@link #drive(BooleanSupplier)}, with a bound on each wait and on the number of turns. */
    public void drive(BooleanSupplier done, long maxWaitNanos, long maxTurns) {
        BooleanSupplier stop = () -> lifecycle.isReadyToEnd() || done.getAsBoolean();
        driving = owner;
        tasks.setDriving(owner);
        setCurrent(this);
        try {
            long left = maxTurns;
            while (left-- > 0 && turnUnless(done, stop, maxWaitNanos)) {
                // This frame stays interpreted for a long time, so it does as little as it can.
            }
        } finally {
            driving = null;
            tasks.setDriving(null);
            setCurrent(null);
        }
    }

    private boolean turnUnless(BooleanSupplier done, BooleanSupplier stop, long maxWaitNanos) {
        if (sealed || done.getAsBoolean()) {
            return false;
        }
        try {
            turn(stop, maxWaitNanos);
        } catch (OutOfMemoryError e) {
            pauseAfter(e);
        }
        lifecycle.endIfReady();
        return true;
    }

    private void turn(BooleanSupplier stop, long maxWaitNanos) {
        counters.turns++;
        inbox.drainTo(enqueue, policy.maxTasks());
        tasks.readmit();
        tasks.keepYoung();
        runTasks();
        // An interrupt would end every wait at once.
        Thread.interrupted();
        try {
            if (!tasks.isEmpty() || maxWaitNanos == 0 || stop.getAsBoolean()) {
                driver.enter(0);
            } else if (driver.enterWithFewReads()) {
                sharing.busy();
            } else {
                await(timeout(maxWaitNanos));
            }
            counters.completions += driver.reap();
        } catch (RuntimeException | Error e) {
            // Tasks and timers go on.
            pauseAfter(e);
        }
        counters.timersFired += wheel.expire(policy.maxTasks(), enqueueTimer);
    }

    /** A failure that lasts must not make the loop spin. */
    private void pauseAfter(Throwable failure) {
        report(failure);
        LockSupport.parkNanos(FAILURE_PAUSE_NANOS);
    }

    private void queueFired(LoopTimer timer) {
        tasks.add(timer::expired);
    }

    private void runTasks() {
        if (tasks.isEmpty()) {
            return;
        }
        sharing.busy();
        long start = clock.getAsLong();
        long now = start;
        // A clock read costs as much as a small task, so the reads grow further apart while tasks prove quick.
        int stride = 1;
        for (int left = policy.maxTasks(); left > 0 && now - start < policy.sliceNanos(); ) {
            int batch = Math.min(stride, left);
            left -= batch;
            if (!runBatch(batch)) {
                lastWorkNanos = policy.spinNanos() > 0 ? clock.getAsLong() : now;
                return;
            }
            long before = now;
            now = clock.getAsLong();
            stride = now - before < QUICK_STRIDE_NANOS ? Math.min(2 * stride, MAX_CLOCK_STRIDE) : 1;
        }
        counters.boundedTurns++;
    }

    /** Returns whether tasks are left. */
    boolean runBatch(int count) {
        // The compiler would load even final fields again after each task.
        RunQueue queue = tasks;
        Counters counts = counters;
        for (int i = 0; i < count && queue.poll() instanceof Runnable task; i++) {
            refillBudget();
            counts.tasksRun++;
            try {
                task.run();
            } catch (Throwable e) {
                report(e);
            }
        }
        return !tasks.isEmpty();
    }

    /** How long the loop, which has no task, may wait. */
    private long timeout(long maxWaitNanos) {
        long now = clock.getAsLong();
        long timeout = Math.min(maxWaitNanos, sharing.idle(now));
        if (!tasks.isEmpty() || now - lastWorkNanos < policy.spinNanos()) {
            Thread.onSpinWait();
            return 0;
        }
        tasks.trim();
        long deadline = wheel.nextDeadlineNanos();
        waitingSinceNanos = now;
        timeout = deadline == TimingWheel.NEVER ? timeout : Math.clamp(deadline - now, 0, timeout);
        if (timeout == 0) {
            waitingSinceNanos = -1;
        }
        return timeout;
    }

    private void await(long timeoutNanos) {
        if (timeoutNanos == 0) {
            driver.enter(0);
            return;
        }
        try {
            driver.enter(inbox.park() ? timeoutNanos : 0);
        } finally {
            inbox.unpark();
            counters.nanosInDriver += clock.getAsLong() - waitingSinceNanos;
            waitingSinceNanos = -1;
            group.loopWoke();
        }
    }

    /** Whether no task, timer or operation is left. */
    public boolean isIdle() {
        return tasks.isEmpty() && inbox.isEmpty() && wheel.size() == 0 && counters.operations == 0;
    }

    /** Refuses all further tasks, and queues those that were accepted. */
    void seal() {
        sealed = true;
        tasks.closeHome();
        inbox.seal();
        inbox.drainTo(enqueue, Integer.MAX_VALUE);
    }

    /** Reports what a task or a completion threw. Any thread. */
    public void report(Throwable thrown) {
        try {
            Log.write(System.Logger.Level.ERROR, "Uncaught exception on " + name, thrown);
        } catch (OutOfMemoryError e) {
            // There is no room even for the message.
        }
    }

    /** When the current wait began, or -1 if the loop is not waiting. Any thread. */
    public long waitingSinceNanos() {
        return waitingSinceNanos;
    }

    /** Whether the owner is inside {@link #drive}. From another thread this is an estimate, as are the two below. */
    public boolean isDriven() {
        return driving != null;
    }

    public int queuedTasks() {
        return tasks.size() + inbox.size();
    }

    /** Any thread. It may miss those that start or end meanwhile. */
    public List<Timer> timers() {
        return wheel.timers();
    }

    public int pendingTimers() {
        return wheel.size();
    }

    @Override
    public String toString() {
        return name;
    }
}
