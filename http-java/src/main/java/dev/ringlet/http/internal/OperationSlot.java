package dev.ringlet.http.internal;

import dev.ringlet.OrderedCalls;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The one read, or the one write, that a body may have in flight. Any thread may start or cancel it; its steps run on
 * the loop, at once and again after each change of the stream, until it is done.
 */
final class OperationSlot {
    private static final AtomicIntegerFieldUpdater<OperationSlot> TAKEN =
            AtomicIntegerFieldUpdater.newUpdater(OperationSlot.class, "taken");

    final OrderedCalls calls;
    private final Supplier<RuntimeException> ifTaken;
    private volatile int taken;
    private @Nullable BodyOperation<?> active;

    OperationSlot(OrderedCalls calls, Supplier<RuntimeException> ifTaken) {
        this.calls = calls;
        this.ifTaken = ifTaken;
    }

    /** Takes the slot, builds the operation, which may lend a buffer or throw, and starts it. */
    <T extends @Nullable Object> Operation<T> submit(Supplier<BodyOperation<T>> factory) {
        if (!TAKEN.compareAndSet(this, 0, 1)) {
            throw ifTaken.get();
        }
        BodyOperation<T> operation;
        try {
            operation = factory.get();
        } catch (RuntimeException | Error e) {
            taken = 0;
            throw e;
        }
        if (!calls.run(operation)) {
            operation.finish(new ClosedChannelException());
        }
        return operation;
    }

    /** Tells whether a call that does not wait, and so takes no slot, has its turn now. */
    boolean isFreeFor(String method) {
        if (!calls.loop().inEventLoop()) {
            throw new IllegalStateException(method + " must be called on " + calls.loop());
        }
        boolean hasTurn = calls.catchUp();
        if (taken != 0) {
            throw ifTaken.get();
        }
        return hasTurn;
    }

    /** Tells, on the loop, whether an operation has started there and is waiting. */
    boolean isWaiting() {
        return active != null;
    }

    /** Gives the waiting operation another step. What its completion throws does not reach the protocol. */
    void poll() {
        if (active != null) {
            Loops.runGuarded(active, "The completion of a body's read or write failed");
        }
    }

    /** One read or write. Whatever a step of it throws is its failure. */
    abstract static class BodyOperation<T extends @Nullable Object> implements Operation<T>, Runnable {
        private final OperationSlot slot;
        private final Completion<T> completion;

        BodyOperation(OperationSlot slot, Completion<T> completion) {
            this.slot = slot;
            this.completion = Objects.requireNonNull(completion, "completion");
        }

        /** Goes as far as it can, and tells whether it is done. */
        abstract boolean advance() throws IOException;

        /** Gives back what it has borrowed. It comes before the completion, however the operation ends. */
        abstract void settle(@Nullable Throwable failure);

        /** Returns the result, or null if the completion is to get the failure instead. */
        abstract @Nullable T result(@Nullable IOException failure);

        @Override
        public final void run() {
            slot.active = this;
            Throwable failure = null;
            try {
                if (!advance()) {
                    return;
                }
            } catch (IOException | RuntimeException | Error e) {
                failure = e;
            }
            finish(failure);
        }

        @Override
        public final void cancel() {
            slot.calls.run(() -> {
                if (slot.active == this) {
                    finish(new CancellationException("the operation was cancelled"));
                }
            });
        }

        private void finish(@Nullable Throwable failure) {
            slot.active = null;
            T result = null;
            Throwable outcome = failure;
            try {
                settle(failure);
                result = failure == null || failure instanceof IOException ? result((IOException) failure) : null;
            } catch (RuntimeException | Error e) {
                outcome = e;
            }
            slot.taken = 0;
            Completion.deliver(completion, result, result == null ? outcome : null);
        }
    }
}
