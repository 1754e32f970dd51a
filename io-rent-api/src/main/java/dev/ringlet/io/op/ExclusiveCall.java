package dev.ringlet.io.op;

import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A call on a buffered reader or writer, which allows one at a time. A cancelled call takes a moment to end, and the next
 * one waits for that.
 */
abstract class ExclusiveCall<T extends @Nullable Object> extends Composite<T> {
    private final Slot slot;
    private @Nullable ExclusiveCall<?> successor;

    ExclusiveCall(String name, Slot slot, Completion<T> completion) {
        super(name, completion);
        this.slot = slot;
    }

    /** Records the progress of the pooled buffer that the last step used, if any, and frees it. It must not throw. */
    abstract void settle();

    /** Gives the caller's buffer back, if there is one. */
    void endLoan() {}

    final Operation<T> start(Supplier<IllegalStateException> refusal) {
        slot.lock();
        boolean isFirst = slot.running == null;
        boolean isNext = slot.running != null && slot.running.isCancelled() && slot.waiting == null;
        if (isFirst) {
            slot.running = this;
        } else if (isNext) {
            slot.waiting = this;
        }
        slot.unlock();
        if (isNext) {
            return this;
        }
        if (!isFirst) {
            endLoan();
            throw refusal.get();
        }
        return begin();
    }

    @Override
    public final void cancel() {
        slot.lock();
        boolean isWaiting = slot.waiting == this;
        if (isWaiting) {
            slot.waiting = null;
        }
        slot.unlock();
        if (isWaiting) {
            fail(cancellation());
        } else {
            super.cancel();
        }
    }

    @Override
    final void release() {
        settle();
        endLoan();
        slot.lock();
        if (slot.running == this) {
            successor = slot.waiting;
            slot.running = successor;
            slot.waiting = null;
        }
        slot.unlock();
    }

    @Override
    final void completed() {
        if (successor instanceof ExclusiveCall<?> next) {
            successor = null;
            Completion.<Boolean>deliver((_, _) -> next.beginLate(), true, null);
        }
    }
}
