package dev.ringlet;

import dev.ringlet.executor.GuardedTask;
import dev.ringlet.executor.UserTasks;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.Placement;
import dev.ringlet.loop.op.BlockingCall;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.WeakHashMap;
import java.util.concurrent.AbstractExecutorService;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.RunnableFuture;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One thread's tasks, timers and I/O. Any thread may use it. Tasks run one at a time, in the order that each thread
 * submitted them, and must not block. What a task throws is logged and goes to the uncaught-exception handler, if the
 * program has set one, and the loop goes on.
 *
 * <p>Timers have a resolution of 1 ms and never fire early. One that is due runs ahead of queued tasks. Shutting a loop down runs the tasks that it had accepted,
 * cancels its timers, closes its sockets and files, and takes it out of its runtime. The loops of the {@linkplain
 * RingRuntime#shared() shared runtime} ignore that.
 *
 * <p>On a loop thread, the methods that wait, and those of unfinished futures, throw {@link IllegalStateException}.
 */
public final class EventLoop extends AbstractExecutorService implements ScheduledExecutorService {
    private static final String REMEDY = "chain a callback, suspend, or wait on a virtual thread";

    static {
        Loop.ACCESSOR.install(EventLoop.class, loop -> loop.inside);
    }

    final Loop inside;
    final Map<LoopLocal<?>, Object> locals = new WeakHashMap<>();

    private final RingRuntime runtime;
    private final int index;
    private final long startNanos;
    private final UserTasks tasks;

    EventLoop(RingRuntime runtime, int index, Loop inside) {
        this.runtime = runtime;
        this.index = index;
        this.inside = inside;
        startNanos = inside.nowNanos();
        tasks = new UserTasks(inside);
        inside.setFacade(this);
    }

    static EventLoop of(Loop loop) {
        return (EventLoop) loop.facade();
    }

    /** Returns the loop that the calling thread runs, or null. */
    public static @Nullable EventLoop current() {
        Loop loop = Loop.current();
        return loop == null ? null : of(loop);
    }

    /** Returns the runtime that this loop belongs to. */
    public RingRuntime runtime() {
        return runtime;
    }

    /** Returns the loop's number. A runtime counts its loops from 0 as it starts them, and reuses no number. */
    public int index() {
        return index;
    }

    /** Tells whether the calling thread is the one that runs this loop's tasks. */
    public boolean inEventLoop() {
        return inside.live().inLoop();
    }

    /** Returns the time on the clock of this loop's timers. As with {@link System#nanoTime}, only differences have a meaning. */
    public long nanoTime() {
        return inside.nowNanos();
    }

    /**
     * Runs a step on this loop once it has polled for I/O again. By then, each read that was pending has been given what had
     * reached its socket before this call, as far as one read takes it and buffer memory allows. So a timer that ran late can
     * tell a silent peer from one that the loop has not yet listened to.
     *
     * <p>One poll serves all waiting steps, which then run as tasks, in order. A step that was accepted always runs, if need
     * be without a poll as the loop ends. A loop that is shutting down still accepts steps.
     *
     * @throws RejectedExecutionException if the loop has ended
     */
    public void afterNextPoll(Runnable step) {
        if (!inside.live().afterNextPoll(Objects.requireNonNull(step, "step"))) {
            throw new RejectedExecutionException(this + " has ended");
        }
    }

    /** Returns the loop's counters. It does not involve the loop, so it works on a stalled one too. */
    public LoopSnapshot snapshot() {
        return SnapshotValues.of(inside, startNanos);
    }

    /**
     * Runs a call that must block on the runtime's blocking pool, and completes on this loop. A cancel interrupts the
     * call, and the completion follows when it has returned. It fails with {@link RejectedExecutionException} if the
     * pool is full.
     */
    public <T extends @Nullable Object> Operation<T> submitBlocking(Callable<T> call, Completion<T> completion) {
        return new BlockingCall<T>(inside, call, completion).submit();
    }

    /** The future form of {@link #submitBlocking}. */
    public <T extends @Nullable Object> IoFuture<T> callBlockingAsync(Callable<T> call) {
        return IoFuture.<T>start(done -> submitBlocking(call, done));
    }

    /**
     * For a caller off the loops: starts an operation on this loop, unless a task holds it. Then, after a few milliseconds if
     * that task waits and a tenth of a second if it computes, the operation starts on a loop that is free.
     *
     * @param submit starts the operation on the loop that it is given; it is called once at most, on any thread
     * @param ifNotStarted hears of a cancel that came first, and of what {@code submit} throws after this has returned
     */
    public <T extends @Nullable Object> Operation<T> submitWhereFree(
            Function<EventLoop, Operation<T>> submit, Completion<T> ifNotStarted) {
        return Placement.<T>submit(inside, free -> submit.apply(of(free)), ifNotStarted);
    }

    @Override
    public void execute(Runnable task) {
        tasks.execute(Objects.requireNonNull(task, "task"));
    }

    @Override
    public ScheduledFuture<?> schedule(Runnable task, long delay, TimeUnit unit) {
        return tasks.schedule(task, unit.toNanos(delay));
    }

    @Override
    public <V> ScheduledFuture<V> schedule(Callable<V> task, long delay, TimeUnit unit) {
        return tasks.schedule(task, unit.toNanos(delay));
    }

    @Override
    public ScheduledFuture<?> scheduleAtFixedRate(Runnable task, long initialDelay, long period, TimeUnit unit) {
        return repeat(task, initialDelay, period, unit, true);
    }

    @Override
    public ScheduledFuture<?> scheduleWithFixedDelay(Runnable task, long initialDelay, long delay, TimeUnit unit) {
        return repeat(task, initialDelay, delay, unit, false);
    }

    private ScheduledFuture<?> repeat(Runnable task, long initialDelay, long period, TimeUnit unit, boolean fixedRate) {
        if (period <= 0) {
            throw new IllegalArgumentException("the period must be positive, but is " + period);
        }
        return tasks.repeat(task, unit.toNanos(initialDelay), unit.toNanos(period), fixedRate);
    }

    @Override
    protected <T> RunnableFuture<T> newTaskFor(Callable<T> task) {
        return new GuardedTask<>(task);
    }

    @Override
    protected <T> RunnableFuture<T> newTaskFor(Runnable task, T result) {
        return new GuardedTask<>(Executors.callable(task, result));
    }

    @Override
    public <T> List<Future<T>> invokeAll(Collection<? extends Callable<T>> calls) throws InterruptedException {
        LoopContext.checkMayBlock("invokeAll()", REMEDY);
        return super.invokeAll(calls);
    }

    @Override
    public <T> List<Future<T>> invokeAll(Collection<? extends Callable<T>> calls, long timeout, TimeUnit unit)
            throws InterruptedException {
        LoopContext.checkMayBlock("invokeAll()", REMEDY);
        return super.invokeAll(calls, timeout, unit);
    }

    @Override
    public <T> T invokeAny(Collection<? extends Callable<T>> calls) throws InterruptedException, ExecutionException {
        LoopContext.checkMayBlock("invokeAny()", REMEDY);
        return super.invokeAny(calls);
    }

    @Override
    public <T> T invokeAny(Collection<? extends Callable<T>> calls, long timeout, TimeUnit unit)
            throws InterruptedException, ExecutionException, TimeoutException {
        LoopContext.checkMayBlock("invokeAny()", REMEDY);
        return super.invokeAny(calls, timeout, unit);
    }

    /** On a retired loop, this shuts down the loop that took over its work. */
    @Override
    public void shutdown() {
        if (!runtime.isShared()) {
            inside.live().lifecycle().shutdown();
        }
    }

    /** Interrupts the running task, and returns the waiting ones, scheduled tasks included. Coroutines are cancelled. */
    @Override
    public List<Runnable> shutdownNow() {
        return runtime.isShared() ? List.of() : tasks.stop(this::shutdown);
    }

    @Override
    public boolean isShutdown() {
        return inside.live().lifecycle().isShutdown();
    }

    @Override
    public boolean isTerminated() {
        return isShutdown() && inside.live().lifecycle().ended().isDone();
    }

    @Override
    public boolean awaitTermination(long timeout, TimeUnit unit) throws InterruptedException {
        long end = System.nanoTime() + unit.toNanos(timeout);
        try {
            while (!isTerminated()) {
                LoopContext.checkMayBlock("awaitTermination()", REMEDY);
                inside.live().lifecycle().ended().get(end - System.nanoTime(), TimeUnit.NANOSECONDS);
            }
            return true;
        } catch (TimeoutException | ExecutionException e) {
            return false;
        }
    }

    @Override
    public void close() {
        if (!runtime.isShared()) {
            runtime.threads.checkMayAwait("EventLoop.close()", "closeAsync()");
            shutdown();
            CloseWait.unbounded(inside.group()).await(inside.live().lifecycle().ended());
        }
    }

    @Override
    public String toString() {
        return inside.toString();
    }
}
