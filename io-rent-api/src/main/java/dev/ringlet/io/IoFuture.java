package dev.ringlet.io;

import dev.ringlet.io.internal.Background;
import dev.ringlet.io.internal.Claim;
import dev.ringlet.io.internal.Handles;
import dev.ringlet.io.internal.Settings;
import dev.ringlet.io.internal.TimerSource;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The future of one operation. Any thread may use it; a stage that is not {@code Async} runs where the operation
 * completes, or on the calling thread if the future is done already. A chain of such stages cannot overflow the stack.
 *
 * <p>Ending it from outside, by {@link #cancel} or {@link #orTimeout} for instance, cancels the operation too. The
 * future is then done at once, but its buffers stay lent until {@link #settled()}. As with any {@link
 * CompletableFuture}, neither cancelling a derived stage nor a timed {@code get} reaches the operation.
 *
 * <p>On a loop thread, {@code join} and {@code get} of an unfinished future throw {@link IllegalStateException}.
 *
 * @param <T> the operation's result
 */
public final class IoFuture<T extends @Nullable Object> extends GuardedFuture<T> {
    private static final VarHandle OPERATION = Handles.field(MethodHandles.lookup(), "operation", Operation.class);
    private static final VarHandle SETTLED = Handles.field(MethodHandles.lookup(), "settled", CompletableFuture.class);
    private static final VarHandle ENDING = Handles.field(MethodHandles.lookup(), "ending", Runnable.class);

    @SuppressWarnings("UnnecessaryLambda") // Its identity is what counts.
    private static final Runnable BY_OPERATION = () -> {};

    private static final CompletableFuture<@Nullable Void> OVER = new CompletableFuture<>();

    @SuppressWarnings("NullAway.Init") // Set by start().
    private volatile Operation<T> operation;

    // The thread that is still in start(), so that nobody has the future yet. Others only learn that it is not theirs.
    private @Nullable Thread starter;

    // Null until someone asks, and OVER once the operation has ended.
    private volatile @Nullable CompletableFuture<@Nullable Void> settled;
    private volatile @Nullable Duration missedDeadline;
    // Whoever sets it first decides the outcome: the operation, or a caller, with the action that ends the future.
    private volatile @Nullable Runnable ending;

    private IoFuture() {}

    /** Starts an operation through its callback form, and returns its future. */
    public static <T extends @Nullable Object> IoFuture<T> start(Function<Completion<T>, Operation<T>> submit) {
        IoFuture<T> future = new IoFuture<>();
        future.starter = Thread.currentThread();
        try {
            OPERATION.setRelease(future, submit.apply(future.new Finish()));
        } finally {
            future.starter = null;
        }
        return future;
    }

    /** Returns a future for {@link #finishedWith}. A call makes it first, so that a full heap cannot lose its result. */
    static <T extends @Nullable Object> IoFuture<T> blank() {
        return new IoFuture<>();
    }

    /** Gives a {@link #blank} future, which no other thread has seen, the result of a call that needed no operation. */
    IoFuture<T> finishedWith(@Nullable T result) {
        SETTLED.set(this, OVER);
        ENDING.set(this, BY_OPERATION);
        super.complete(result);
        return this;
    }

    /**
     * Cancels the operation if it is still running after {@code timeout}, and returns this future. Unlike {@link
     * #orTimeout}, it fails with {@link TimeoutException} only once the buffers are back, and it keeps a result that
     * wins the race with the cancel.
     */
    public IoFuture<T> withDeadline(Duration timeout) {
        long nanos = Settings.nanos("timeout", timeout);
        if (!isDone()) {
            Runnable expire = () -> {
                missedDeadline = timeout;
                operation.cancel();
            };
            Runnable disarm = operation instanceof TimerSource timers
                    ? timers.after(nanos, expire)
                    : Background.after(nanos, expire);
            var _ = whenComplete((_, _) -> disarm.run());
        }
        return this;
    }

    /** Returns a future that succeeds once the operation has ended, however it did, and its buffers are back. */
    public CompletableFuture<@Nullable Void> settled() {
        SETTLED.compareAndSet(this, null, new GuardedFuture<@Nullable Void>());
        CompletableFuture<@Nullable Void> current = Objects.requireNonNull(settled);
        if (current != OVER) {
            return current.copy();
        }
        CompletableFuture<@Nullable Void> over = new GuardedFuture<@Nullable Void>();
        over.complete(null);
        return over;
    }

    @Override
    public boolean cancel(boolean mayInterruptIfRunning) {
        return (!isDone() && endFromOutside(() -> super.cancel(mayInterruptIfRunning))) || isCancelled();
    }

    @Override
    public boolean complete(@Nullable T value) {
        return endFromOutside(() -> super.complete(value));
    }

    @Override
    public boolean completeExceptionally(Throwable failure) {
        Objects.requireNonNull(failure, "failure");
        return endFromOutside(() -> super.completeExceptionally(failure));
    }

    // The operation hears of it first, so that a stage which repeats the call finds the earlier one cancelled.
    @SuppressWarnings("ThreadPriorityCheck") // The operation's thread may need this processor to finish.
    private boolean endFromOutside(Runnable end) {
        if (isDone()) {
            return false;
        }
        if (ENDING.compareAndExchange(this, null, end) instanceof Runnable earlier) {
            for (earlier.run(); !isDone(); ) {
                Thread.yield();
            }
            return false;
        }
        try {
            operation.cancel();
        } finally {
            end.run();
        }
        return true;
    }

    private boolean claim() {
        return starter == Thread.currentThread()
                || ending == BY_OPERATION
                || ENDING.compareAndSet(this, null, BY_OPERATION);
    }

    @SuppressWarnings("unchecked")
    private void finish(@Nullable T result, @Nullable Throwable failure) {
        if (starter == Thread.currentThread()) {
            SETTLED.setRelease(this, OVER);
            var _ = failure == null ? super.complete(result) : super.completeExceptionally(failure);
            return;
        }
        Throwable reported = failure instanceof CancellationException && missedDeadline instanceof Duration missed
                ? new TimeoutException(operation + " missed its deadline of " + missed)
                : failure;
        boolean isTaken =
                claim() && (reported == null ? super.complete(result) : super.completeExceptionally(reported));
        if (!isTaken) {
            if (result != null) {
                operation.giveBack(result);
            }
            // The caller who ended the future may not have come to that yet, and settled() must not be done first.
            Objects.requireNonNull(ending).run();
        }
        var waiting = (CompletableFuture<@Nullable Void>) SETTLED.getAndSet(this, OVER);
        if (waiting != null) {
            waiting.complete(null);
        }
    }

    private final class Finish implements Completion<T>, Claim {
        @Override
        public boolean claim() {
            return IoFuture.this.claim();
        }

        @Override
        public void complete(@Nullable T result, @Nullable Throwable failure) {
            finish(result, failure);
        }
    }
}
