package dev.ringlet;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import dev.ringlet.loop.op.PoolCall;
import dev.ringlet.threads.CallQueue;
import dev.ringlet.threads.PoolTask;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * Runs calls that block, such as JDBC's, on platform threads: a limited number at a time, in the order of their arrival.
 * Any thread may use it. {@link RingRuntime#newBlockingExecutor(String, int)} makes one.
 *
 * {@snippet :
 * BlockingExecutor database = runtime.newBlockingExecutor("database", 16);
 * exchange.holdUntil(database.callAsync(() -> users.find(id)).thenAccept(user -> exchange.respond(200, user.name())));
 * }
 *
 * <p>The executors of a runtime share its threads, which start on need and end after 30 s without work. None can starve
 * another, and one that is dropped needs no closing. The threads do not keep the JVM alive, so close the executor to wait for
 * its calls. Closing its runtime does that too, but the shared runtime never closes.
 */
public final class BlockingExecutor implements Executor, AsyncCloseable {
    static {
        LoopGroup.EXECUTOR_ACCESSOR.install(BlockingExecutor.class, executor -> executor.queue);
    }

    private final LoopGroup group;
    private final CallQueue queue;

    BlockingExecutor(LoopGroup group, CallQueue queue) {
        this.group = group;
        this.queue = queue;
    }

    /** Returns the name, which its threads bear while they run its calls. */
    public String name() {
        return queue.name;
    }

    /** Returns how many calls may run at once. */
    public int parallelism() {
        return queue.parallelism;
    }

    /**
     * Runs a task. What it throws goes to the uncaught-exception handler.
     *
     * @throws RejectedExecutionException if the queue is full, or the executor or its runtime is closed
     */
    @Override
    public void execute(Runnable task) {
        queue.submit(PoolTask.of(Objects.requireNonNull(task, "task")));
    }

    /**
     * Runs a call, and completes on the caller's loop. If the caller is on none, or that loop has ended, it completes on the
     * thread that ran or cancelled it. It fails with {@link RejectedExecutionException} where {@link #execute} would throw that.
     *
     * <p>A cancel takes a waiting call out of the queue. It interrupts a running one, which completes when it has returned.
     * A closeable result that comes too late is closed.
     */
    public <T extends @Nullable Object> Operation<T> submitCall(Callable<T> call, Completion<T> completion) {
        PoolCall<T> task = new PoolCall<T>(queue, call, Loop.current(), completion);
        try {
            queue.submit(task);
        } catch (RejectedExecutionException refusal) {
            Completion.<T>deliver(completion, null, refusal);
        }
        return task;
    }

    /** The future form of {@link #submitCall}. */
    public <T extends @Nullable Object> IoFuture<T> callAsync(Callable<T> call) {
        return IoFuture.<T>start(done -> submitCall(call, done));
    }

    /** Returns the state of this executor's calls. */
    public BlockingPoolSnapshot snapshot() {
        return queue.read(BlockingPoolSnapshot::new);
    }

    /** Refuses new calls, and completes when those that were accepted have run. It interrupts none. */
    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        Completion<@Nullable Void> caller = Completion.onThisLoop(Objects.requireNonNull(completion, "completion"));
        var _ = queue.close().thenRun(() -> caller.complete(null, null));
        return Operation.<@Nullable Void>finished();
    }

    /** Does what {@link #submitClose} does, and waits for it, except on a loop or in one of this executor's own calls. */
    @Override
    public void close() {
        var drained = queue.close();
        if (LoopContext.current() == null && !queue.pool.threadsOf(queue).contains(Thread.currentThread())) {
            CloseWait.unbounded(group).awaitCalls(queue, drained);
        }
    }

    @Override
    public String toString() {
        return "BlockingExecutor[" + queue.name + "]";
    }
}
