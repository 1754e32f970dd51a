package dev.ringlet.loop;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.DriverOptions;
import dev.ringlet.driver.DriverSetup;
import dev.ringlet.driver.Feature;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.threads.BlockingPool;
import dev.ringlet.time.Timer;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One thread's tasks, timers and driver. Methods belong to the loop's thread unless they say otherwise. {@link Turns}
 * divides its time.
 */
public final class Loop extends LoopContext {
    /** From an {@code EventLoop} to its loop. */
    public static final Unwrap<Loop> ACCESSOR = new Unwrap<>();

    /** What a loop is for. */
    public enum Kind {
        /** It has a thread of its own. */
        ORDINARY,
        /** A user's thread drives it now and then. */
        MANUAL,
        /** It runs movable tasks while a task holds the group's only loop, and is given no other work. */
        SPARE,
        /** It serves the I/O that a task blocks its own loop for, and takes no tasks from other loops. */
        STAND_IN;

        /** Whether such a loop is left out when work is spread, and ends with the last of the others. */
        public boolean isSpare() {
            return this == SPARE || this == STAND_IN;
        }
    }

    public final Counters counters = new Counters();

    /** Where the Kotlin layer keeps this loop's dispatcher. */
    public final AtomicReference<@Nullable Object> dispatcher = new AtomicReference<>();

    /** Where the Kotlin layer notes the last result that a timeout could drop. */
    public volatile @Nullable Object lastResult;

    public final RunQueue tasks = new RunQueue();

    /** Whether other threads may try reads and writes themselves. Any thread. */
    public final boolean allowsCallerIo;

    final LoopTimers timers;
    final Inbox inbox;
    final HandOver handOver = new HandOver(this);
    final PollSteps pollSteps = new PollSteps(this);
    final Worker worker;
    final Slice slice;
    final ReplyWait replies;

    /** The {@linkplain Counters#progress progress} at which {@link Placement} last found the loop held. */
    volatile long heldAtProgress = -1;

    private final LoopGroup group;
    private final Kind kind;
    private final LongSupplier clock;
    private final Driver driver;
    private final ReceivePool receivePool;
    private final Turns turns;
    private final Lifecycle lifecycle = new Lifecycle(this);
    private final Thread owner = Thread.currentThread();
    private final String name;
    private volatile @Nullable Object facade;
    // The owner while it drives the loop. Other threads only learn that it is not theirs, so a stale value does no
    // harm.
    private @Nullable Thread driving;
    private volatile boolean driven;
    private boolean sealed;
    private boolean urgent;

    /** Makes a driver for a loop. */
    public interface DriverFactory {
        Driver open(DriverSetup setup, ReceivePool receivePool) throws IOException;
    }

    /** Makes a loop that belongs to the calling thread. */
    public Loop(String name, Kind kind, LoopGroup group, DriverFactory drivers) throws IOException {
        this.name = name;
        this.kind = kind;
        this.group = group;
        clock = group.clock;
        timers = new LoopTimers(this, group);
        slice = new Slice(counters, group.policy, clock, timers.wheel);
        replies = new ReplyWait(kind == Kind.MANUAL ? 0 : group.policy.replyNanos());
        worker = new Worker(this, group.sharing);
        DriverOptions options = group.driverOptions;
        allowsCallerIo = !options.disabled().contains(Feature.CALLER_IO);
        receivePool = new ReceivePool(options.receiveBuffers(), options.receiveBufferBytes(), this::post);
        driver = drivers.open(new DriverSetup(options, this::post, group.blockingPool), receivePool);
        inbox = new Inbox(driver::wakeUp);
        turns = new Turns(this);
    }

    /** Returns the loop behind an {@code EventLoop}. Any thread. */
    public static Loop unwrap(Object facade) {
        return ACCESSOR.of(facade);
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

    /**
     * As {@link #post}, for a task that the calling thread will not wait for. If that thread works for a {@linkplain
     * BlockingPool#batchesResults busy} queue, the task shares a wake-up with others. Any thread.
     */
    public boolean postResult(Runnable task) {
        return (BlockingPool.batchesResults() && inbox.offerBatched(task)) || post(task);
    }

    @Override
    public boolean postMovable(Runnable task) {
        if (!isLocal() || !group.sharing.isBalancing()) {
            return post(task);
        }
        worker.offerResumed(task, true);
        return true;
    }

    /** If the loop closes first, a background thread runs the task, which can then no longer be stopped. */
    @Override
    public Runnable after(long delayNanos, Runnable task) {
        return LoopTimer.after(this, delayNanos, task, () -> super.after(delayNanos, task))::cancelTimer;
    }

    @Override
    protected void unpinForTask() {
        Pin.loosenCurrent();
    }

    /** See {@link RunQueue#isLocal}. */
    public boolean isLocal() {
        return tasks.isLocal();
    }

    boolean postToInbox(Runnable task) {
        if (current() instanceof Loop sender && sender != this) {
            sender.replies.sent();
        }
        return inbox.offer(task) || handOver.forward(task);
    }

    /** Queues a task once the loop has polled for I/O again, or as it ends. Returns false if it has ended. Any thread. */
    public boolean afterNextPoll(Runnable step) {
        if (inLoop() && !sealed) {
            pollSteps.add(step);
            return true;
        }
        return postToInbox(() -> afterNextPollOrNow(step));
    }

    private void afterNextPollOrNow(Runnable step) {
        if (!live().afterNextPoll(step)) {
            step.run();
        }
    }

    /** As {@link #post}, but an idle loop of the group may take the task. Any thread. */
    public boolean postShared(Runnable task) {
        return worker.offerUnstarted(task);
    }

    /** Queues a task that any loop of the group may run, a spare one too. The caller must be {@linkplain #isLocal local}. */
    public void addMovable(Runnable task) {
        if (!urgent || !group.sharing.submit(task, true)) {
            worker.offerResumed(task, turns.isReaping());
        }
    }

    /** As {@link #addMovable}, for a task that is only making way for others. */
    public void yieldMovable(Runnable task) {
        worker.offerYielded(task);
    }

    /** Whether the running timer is all that is due, here and in the group's global queue. */
    public boolean hasNothingElseDue() {
        return timers.wheel.soonestNanos() > 0 && group.sharing.global.isEmpty();
    }

    /** For a timer: runs an action, and if that queues one task, runs that too, ahead of those that were waiting. */
    public void runWithItsTask(Runnable action) {
        int before = tasks.added();
        action.run();
        if (tasks.added() == before + 1 && tasks.removeLast() instanceof Runnable task) {
            run(task);
        }
    }

    /** For a timer: runs an action whose movable tasks go to the global queue, ahead of those that were waiting. */
    public void runWithUrgentTasks(Runnable action) {
        urgent = true;
        try {
            action.run();
        } finally {
            urgent = false;
        }
    }

    /** Any thread. */
    public boolean isSpare() {
        return kind.isSpare();
    }

    boolean isStandIn() {
        return kind == Kind.STAND_IN;
    }

    boolean isManual() {
        return kind == Kind.MANUAL;
    }

    /** This loop, or the one that took over its work when it retired. Any thread. */
    public Loop live() {
        return handOver.live();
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

    @Override
    public long nowNanos() {
        return clock.getAsLong();
    }

    /** Any thread. */
    public Thread owner() {
        return owner;
    }

    /** The CPU time of the owner's thread, or -1 if that is unknown. Any thread. */
    public long cpuNanos() {
        return ManagementFactory.getThreadMXBean().getThreadCpuTime(owner.threadId());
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

    /** Any thread. */
    public void countRead(int byteCount) {
        if (inLoop()) {
            counters.bytesRead += byteCount;
        } else {
            counters.bytesReadOffLoop.add(byteCount);
        }
    }

    /** Any thread. */
    public void countWritten(int byteCount) {
        if (inLoop()) {
            counters.bytesWritten += byteCount;
        } else {
            counters.bytesWrittenOffLoop.add(byteCount);
        }
    }

    /** Applies the submit policy after a request went to the driver. */
    public void submitted() {
        if (group.policy.eagerSubmit()) {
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
        driven = true;
        group.overdueTimers.lookAgain(timers.wheel.nextDeadlineNanos());
        try {
            long left = maxTurns;
            while (left-- > 0 && turnUnless(done, stop, maxWaitNanos)) {
                // This frame stays interpreted for a long time, so it does as little as it can.
            }
        } finally {
            driven = false;
            driving = null;
            tasks.setDriving(null);
            if (isManual() && !sealed) {
                pauseCurrent();
            } else {
                setCurrent(null);
            }
            worker.busy();
        }
    }

    private boolean turnUnless(BooleanSupplier done, BooleanSupplier stop, long maxWaitNanos) {
        if (sealed || done.getAsBoolean()) {
            return false;
        }
        try {
            turns.take(stop, maxWaitNanos);
        } catch (OutOfMemoryError | LinkageError e) {
            turns.pauseAfter(e);
        }
        lifecycle.endIfReady();
        return true;
    }

    /** For a task that would {@link #run} another at its end: whether the turn's bound allows one more. */
    public boolean hasRoomForTask() {
        return slice.hasRoom();
    }

    /** Runs one task, and reports what it throws. */
    public void run(Runnable task) {
        refillBudget();
        counters.tasksRun++;
        try {
            task.run();
        } catch (Throwable e) {
            report(e);
        }
    }

    /** Runs tasks until none is left. */
    void runAll() {
        while (tasks.poll() instanceof Runnable task) {
            run(task);
        }
    }

    /** Spins until this time, or until another thread has posted a task. Returns whether one has. */
    boolean spinUntil(long nanos) {
        while (inbox.looksEmpty()) {
            if (clock.getAsLong() >= nanos) {
                return false;
            }
            Thread.onSpinWait();
        }
        return true;
    }

    /** Whether no task, timer or operation is left. */
    public boolean isIdle() {
        // In the order that a timer which another thread fires passes through them.
        return timers.isIdle()
                && tasks.isEmpty()
                && pollSteps.isEmpty()
                && inbox.isEmpty()
                && group.sharing.global.isEmpty()
                && counters.operations == 0;
    }

    /** Refuses all further tasks, and queues those that were accepted. */
    void seal() {
        sealed = true;
        tasks.closeLocalAccess();
        inbox.seal();
        // On a successor these go through the inbox, and so wait until the sockets have arrived too.
        pollSteps.drainTo(step -> tasks.add(() -> {
            if (!afterNextPoll(step)) {
                step.run();
            }
        }));
        inbox.drainTo(tasks::add, Integer.MAX_VALUE);
    }

    /** Logs what a task or a completion threw, and tells the thread's handler, if the program has set one. Any thread. */
    public void report(Throwable thrown) {
        log(thrown);
        try {
            Thread thread = Thread.currentThread();
            Thread.UncaughtExceptionHandler handler = thread.getUncaughtExceptionHandler();
            // A plain group would only print it again.
            if (handler.getClass() != ThreadGroup.class || Thread.getDefaultUncaughtExceptionHandler() != null) {
                handler.uncaughtException(thread, thrown);
            }
        } catch (Throwable e) {
            // The JVM ignores what a handler throws too.
        }
    }

    /** Never throws. Any thread. */
    void log(Throwable thrown) {
        try {
            Log.write(System.Logger.Level.ERROR, "Uncaught exception on " + name, thrown);
        } catch (Throwable e) {
            // There is no room even for the message.
        }
    }

    /** When the current wait began, or -1 if the loop is not waiting. Any thread. */
    public long waitingSinceNanos() {
        return turns.waitingSinceNanos();
    }

    /** Whether the owner is inside {@link #drive}. Any thread. */
    public boolean isDriven() {
        return driven;
    }

    /** From another thread this is an estimate, as is {@link #pendingTimers}. */
    public int queuedTasks() {
        return tasks.size() + inbox.size();
    }

    /** Any thread. It may miss those that start or end meanwhile. */
    public List<Timer> timers() {
        return timers.wheel.timers();
    }

    public int pendingTimers() {
        return timers.wheel.size();
    }

    @Override
    public String toString() {
        return name;
    }
}
