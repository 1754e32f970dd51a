package dev.ringlet.loop.op;

import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import dev.ringlet.threads.CallQueue;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A {@link PoolCall} that belongs to a loop, which cancels it as it closes, and waits for it.
 *
 * @param <T> the result
 */
public final class BlockingCall<T extends @Nullable Object> extends OutsideOperation<T> {
    private final CallQueue queue;
    private final PoolCall<T> work;
    // Also hears of the outcome, straight from the thread that has it.
    private volatile @Nullable Completion<T> direct;

    public BlockingCall(Loop loop, Callable<T> call, Completion<T> completion) {
        super(new Resource(loop, "on the blocking pool"), null, "call", completion);
        queue = loop.group().blockingPool().loopCalls;
        work = new PoolCall<T>(queue, call, null, this::workEnded);
    }

    /**
     * For a caller on the loop who need not go on there. The outcome and a cancel do not pass through the loop, so a task
     * that holds the loop delays neither.
     */
    public static <T extends @Nullable Object> Operation<T> submitDirect(
            Loop loop, Callable<T> call, Completion<T> completion) {
        AtomicBoolean completed = new AtomicBoolean();
        Completion<T> once = (result, failure) -> {
            if (completed.compareAndSet(false, true)) {
                completion.complete(result, failure);
            }
        };
        BlockingCall<T> operation = new BlockingCall<T>(loop, call, once);
        operation.direct = once;
        operation.submit();
        return new Operation<T>() {
            @Override
            public void cancel() {
                operation.work.cancel();
            }

            @Override
            public void giveBack(T result) {
                operation.giveBack(result);
            }

            @Override
            public String toString() {
                return operation.toString();
            }
        };
    }

    @Override
    protected void begin() {
        queue.submit(work);
    }

    @Override
    protected void abort() {
        // The loop says whether this is a cancel or a close.
        direct = null;
        work.cancel();
    }

    private void workEnded(@Nullable T result, @Nullable Throwable failure) {
        Completion<T> caller = direct;
        settle(result, failure);
        if (caller != null) {
            caller.complete(result, failure);
        }
    }

    @Override
    public void giveBack(T result) {
        work.giveBack(result);
    }
}
