package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.internal.AnyThread;
import dev.ringlet.io.internal.Blocking;
import dev.ringlet.io.internal.Claim;
import dev.ringlet.io.internal.Steps;
import java.io.IOException;
import java.util.concurrent.CancellationException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * An operation made of reads and writes that run one after another. Any thread may cancel it; everything else runs on
 * one thread at a time, handed on by the steps' completions.
 */
public abstract class Composite<T extends @Nullable Object> implements Operation<T> {
    private final String name;
    private final Completion<T> completion;
    private final Guard<T> guard = new Guard<T>(this::end);
    private final Steps steps = new Steps();
    private boolean stepped;
    // What a wait for memory has brought.
    private @Nullable IoBuffer granted;

    Composite(String name, Completion<T> completion) {
        this.name = name;
        this.completion = completion;
    }

    /**
     * Either starts a {@link #step} or calls {@link #succeed}, as the last thing it does.
     *
     * @param moved the count of the previous step: 0 before the first, -1 at the end of the stream
     */
    abstract void advance(int moved) throws IOException;

    /** Returns the count of a step, or throws its failure. */
    int countOf(BufResult<?> result) throws IOException {
        return result.count();
    }

    /** Lets go of what the operation holds. Called once, before the completion. It must not throw. */
    void release() {}

    /** Called once, after the completion. */
    void completed() {}

    /** Whether {@link #giveBack} undoes all that a result has consumed. */
    boolean canGiveBack() {
        return false;
    }

    /** Returns the result that carries an I/O failure, or null if it is to fail the operation itself. */
    @Nullable
    T resultOf(IOException failure) {
        return null;
    }

    @Override
    public void cancel() {
        steps.cancel();
    }

    final boolean isCancelled() {
        return steps.isCancelled();
    }

    /** Starts the operation. Misuse that the first step detects is thrown to the caller. */
    public final Operation<T> begin() {
        try {
            advance(0);
        } catch (RuntimeException misuse) {
            if (!guard.isOver()) {
                release();
                completed();
            }
            throw misuse;
        } catch (IOException | Error failure) {
            guard.run(() -> {
                throw failure;
            });
        }
        return this;
    }

    /** Starts an operation whose caller has returned already. */
    final void beginLate() {
        guard.run(() -> advance(0));
    }

    final void step(Function<Completion<BufResult<IoBuffer>>, Operation<?>> submit) {
        stepOn(submit);
    }

    /** As {@link #step}, for any kind of buffer. */
    final <B> void stepOn(Function<Completion<BufResult<B>>, Operation<?>> submit) {
        this.<BufResult<B>>stepThen(submit, result -> advance(countOf(result)));
    }

    /** As {@link #step}, for any operation. */
    final <R extends @Nullable Object> void stepThen(
            Function<Completion<R>, Operation<?>> submit, Guard.NextStep<R> next) {
        if (isCancelled()) {
            guard.complete(null, cancellation());
            return;
        }
        stepped = true;
        Completion<R> done = Blocking.<R>like(completion, AnyThread.<R>like(completion, guard.<R>then(next)));
        steps.start(() -> submit.apply(done)::cancel);
    }

    /**
     * Returns a new buffer. If the pool is full it returns null, and starts a step that moves nothing and waits for a
     * buffer of {@code leastCapacity}, which the next call returns. A close of the stream fails that step.
     */
    final @Nullable IoBuffer allocateOrWait(@Nullable RentStream stream, int capacity, int leastCapacity) {
        if (granted instanceof IoBuffer buffer) {
            granted = null;
            return buffer;
        }
        try {
            return IoBuffer.allocate(capacity);
        } catch (BufferLimitException poolIsFull) {
            this.<IoBuffer>stepThen(done -> StreamMemory.submitAllocate(stream, leastCapacity, done), buffer -> {
                granted = buffer;
                advance(0);
            });
            return null;
        }
    }

    final CancellationException cancellation() {
        return new CancellationException(name + " was cancelled");
    }

    final void succeed(@Nullable T result) {
        guard.complete(result, null);
    }

    final void fail(Throwable failure) {
        guard.complete(null, failure);
    }

    private void end(@Nullable T result, @Nullable Throwable failure) {
        if (stepped) {
            // A step that finished at once has drawn on the budget already.
            finish(result, failure);
        } else {
            Completion.<T>deliver(this::finish, result, failure);
        }
    }

    private void finish(@Nullable T result, @Nullable Throwable failure) {
        if (failure instanceof IOException error && resultOf(error) instanceof T carrier) {
            finish(carrier, null);
        } else if (result != null && canGiveBack() && (isCancelled() || !Claim.succeeds(completion))) {
            giveBack(result);
            finish(null, cancellation());
        } else {
            if (granted != null) {
                granted.close();
            }
            release();
            try {
                completion.complete(result, failure);
            } finally {
                completed();
            }
        }
    }

    @Override
    public final String toString() {
        return name;
    }
}
