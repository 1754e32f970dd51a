package dev.ringlet.io;

import dev.ringlet.io.internal.Background;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.internal.Trampoline;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A future, and every stage derived from it, that refuses to block an event loop.
 *
 * <p>A stage that is added to a finished future runs inside that call. If it starts the next operation and adds the next
 * stage, the stack grows for as long as the operations finish first. So such stages go through the trampoline.
 */
sealed class GuardedFuture<T extends @Nullable Object> extends CompletableFuture<T> permits IoFuture {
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

    @Override
    public <U extends @Nullable Object> CompletableFuture<U> thenApply(Function<? super T, ? extends U> stage) {
        return isDone() ? thenApplyAsync(stage, Trampoline.EXECUTOR) : super.thenApply(stage);
    }

    @Override
    public CompletableFuture<Void> thenAccept(Consumer<? super T> stage) {
        return isDone() ? thenAcceptAsync(stage, Trampoline.EXECUTOR) : super.thenAccept(stage);
    }

    @Override
    public CompletableFuture<Void> thenRun(Runnable stage) {
        return isDone() ? thenRunAsync(stage, Trampoline.EXECUTOR) : super.thenRun(stage);
    }

    @Override
    public <U extends @Nullable Object> CompletableFuture<U> thenCompose(
            Function<? super T, ? extends CompletionStage<U>> stage) {
        return isDone() ? thenComposeAsync(stage, Trampoline.EXECUTOR) : super.thenCompose(stage);
    }

    @Override
    public CompletableFuture<T> whenComplete(BiConsumer<? super T, ? super @Nullable Throwable> stage) {
        return isDone() ? whenCompleteAsync(stage, Trampoline.EXECUTOR) : super.whenComplete(stage);
    }

    @Override
    public <U extends @Nullable Object> CompletableFuture<U> handle(
            BiFunction<? super T, @Nullable Throwable, ? extends U> stage) {
        return isDone() ? handleAsync(stage, Trampoline.EXECUTOR) : super.handle(stage);
    }

    @Override
    public CompletableFuture<T> exceptionally(Function<Throwable, ? extends T> stage) {
        return isDone() ? exceptionallyAsync(stage, Trampoline.EXECUTOR) : super.exceptionally(stage);
    }

    @Override
    public CompletableFuture<T> exceptionallyCompose(Function<Throwable, ? extends CompletionStage<T>> stage) {
        return isDone() ? exceptionallyComposeAsync(stage, Trampoline.EXECUTOR) : super.exceptionallyCompose(stage);
    }

    @Override
    public <U extends @Nullable Object, V extends @Nullable Object> CompletableFuture<V> thenCombine(
            CompletionStage<? extends U> other, BiFunction<? super T, ? super U, ? extends V> stage) {
        return thenCombineAsync(other, stage, Trampoline.EXECUTOR);
    }

    @Override
    public <U extends @Nullable Object> CompletableFuture<Void> thenAcceptBoth(
            CompletionStage<? extends U> other, BiConsumer<? super T, ? super U> stage) {
        return thenAcceptBothAsync(other, stage, Trampoline.EXECUTOR);
    }

    @Override
    public CompletableFuture<Void> runAfterBoth(CompletionStage<?> other, Runnable stage) {
        return runAfterBothAsync(other, stage, Trampoline.EXECUTOR);
    }

    @Override
    public <U extends @Nullable Object> CompletableFuture<U> applyToEither(
            CompletionStage<? extends T> other, Function<? super T, U> stage) {
        return applyToEitherAsync(other, stage, Trampoline.EXECUTOR);
    }

    @Override
    public CompletableFuture<Void> acceptEither(CompletionStage<? extends T> other, Consumer<? super T> stage) {
        return acceptEitherAsync(other, stage, Trampoline.EXECUTOR);
    }

    @Override
    public CompletableFuture<Void> runAfterEither(CompletionStage<?> other, Runnable stage) {
        return runAfterEitherAsync(other, stage, Trampoline.EXECUTOR);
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
