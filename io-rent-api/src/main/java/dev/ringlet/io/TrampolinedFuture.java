package dev.ringlet.io;

import dev.ringlet.io.internal.Trampoline;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.NullUnmarked;

/**
 * A future whose stages cannot overflow the stack. A stage that is added to a finished future runs inside that call. If it
 * starts the next operation and adds the next stage, the stack grows for as long as the operations finish first.
 *
 * <p>Its nullness is unspecified, like that of the JDK's methods, so that Kotlin callers see the same types.
 */
@NullUnmarked
abstract sealed class TrampolinedFuture<T> extends CompletableFuture<T> permits GuardedFuture {
    @Override
    public <U> CompletableFuture<U> thenApply(Function<? super T, ? extends U> stage) {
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
    public <U> CompletableFuture<U> thenCompose(Function<? super T, ? extends CompletionStage<U>> stage) {
        return isDone() ? thenComposeAsync(stage, Trampoline.EXECUTOR) : super.thenCompose(stage);
    }

    @Override
    public CompletableFuture<T> whenComplete(BiConsumer<? super T, ? super Throwable> stage) {
        return isDone() ? whenCompleteAsync(stage, Trampoline.EXECUTOR) : super.whenComplete(stage);
    }

    @Override
    public <U> CompletableFuture<U> handle(BiFunction<? super T, Throwable, ? extends U> stage) {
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
    public <U, V> CompletableFuture<V> thenCombine(
            CompletionStage<? extends U> other, BiFunction<? super T, ? super U, ? extends V> stage) {
        return thenCombineAsync(other, stage, Trampoline.EXECUTOR);
    }

    @Override
    public <U> CompletableFuture<Void> thenAcceptBoth(
            CompletionStage<? extends U> other, BiConsumer<? super T, ? super U> stage) {
        return thenAcceptBothAsync(other, stage, Trampoline.EXECUTOR);
    }

    @Override
    public CompletableFuture<Void> runAfterBoth(CompletionStage<?> other, Runnable stage) {
        return runAfterBothAsync(other, stage, Trampoline.EXECUTOR);
    }

    @Override
    public <U> CompletableFuture<U> applyToEither(CompletionStage<? extends T> other, Function<? super T, U> stage) {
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
}
