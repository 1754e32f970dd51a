package dev.ringlet.io;

import dev.ringlet.io.internal.Background;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.internal.Trampoline;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** A future, and every stage derived from it, that refuses to block an event loop. */
sealed class GuardedFuture<T extends @Nullable Object> extends TrampolinedFuture<T> permits IoFuture {
    @Override
    public <U extends @Nullable Object> CompletableFuture<U> newIncompleteFuture() {
        return new GuardedFuture<>();
    }

    @Override
    public T join() {
        checkMayWait("join()");
        return super.join();
    }

    @Override
    public T get() throws InterruptedException, ExecutionException {
        checkMayWait("get()");
        return super.get();
    }

    @Override
    public T get(long timeout, TimeUnit unit) throws InterruptedException, ExecutionException, TimeoutException {
        checkMayWait("get()");
        return super.get(timeout, unit);
    }

    // The JDK times these two on the common pool.
    @Override
    public CompletableFuture<T> orTimeout(long timeout, TimeUnit unit) {
        return unlessDoneWithin(unit.toNanos(timeout), () -> completeExceptionally(new TimeoutException()));
    }

    @Override
    public CompletableFuture<T> completeOnTimeout(T value, long timeout, TimeUnit unit) {
        return unlessDoneWithin(unit.toNanos(timeout), () -> complete(value));
    }

    private CompletableFuture<T> unlessDoneWithin(long nanos, Runnable action) {
        if (!isDone()) {
            Runnable disarm = Background.after(nanos, action);
            var _ = whenComplete((_, _) -> disarm.run());
        }
        return this;
    }

    private void checkMayWait(String call) {
        if (!isDone()) {
            LoopContext.checkMayBlock(call, "chain a callback, suspend, or wait on a virtual thread");
            Trampoline.runDeferred();
        }
    }
}
