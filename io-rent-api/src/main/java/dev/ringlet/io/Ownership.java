package dev.ringlet.io;

import dev.ringlet.io.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.ref.Reference;

/**
 * The owned, lent or closed state of a buffer, safe under any race.
 *
 * <p>Each access holds a short exclusive state of its own. Without it, a thread could pass the ownership check, lose
 * the processor, and then touch memory that another connection has been given.
 */
abstract sealed class Ownership permits IoBuffer {
    private static final VarHandle STATE = Handles.field(MethodHandles.lookup(), "state", int.class);
    private static final int OWNED = 0;
    private static final int ACCESSED = 1;
    private static final int LENT = 2;
    private static final int LENT_AND_CLOSED = 3;
    private static final int CLOSED = 4;

    private volatile int state;
    private String borrower = "";

    /** Gives the memory up. Called once, when the buffer is closed and not lent. */
    abstract void free();

    /** Starts an access, which {@link #leave} or {@link #leaveLentTo} must end. */
    final void enter(String action) {
        int found = leaveOwned(ACCESSED);
        if (found != OWNED) {
            throw refusal(action, found);
        }
    }

    final void enterToLend(String operation) {
        if (!tryEnter()) {
            enter("start " + operation);
        }
    }

    final boolean tryEnter() {
        return leaveOwned(ACCESSED) == OWNED;
    }

    @SuppressWarnings("ReachabilityFenceUsage") // Callers call this from their finally blocks.
    final void leave() {
        STATE.setRelease(this, OWNED);
        Reference.reachabilityFence(this);
    }

    final void leaveLentTo(String operation) {
        borrower = operation;
        STATE.setRelease(this, LENT);
    }

    final void endLoan() {
        if (!STATE.compareAndSet(this, LENT, OWNED) && STATE.compareAndSet(this, LENT_AND_CLOSED, CLOSED)) {
            free();
        }
    }

    final void checkOwned(String action) {
        int found = state;
        if (found > ACCESSED) {
            throw refusal(action, found);
        }
    }

    final void markClosed() {
        int found;
        while ((found = leaveOwned(CLOSED)) == LENT) {
            if (STATE.compareAndSet(this, LENT, LENT_AND_CLOSED)) {
                return;
            }
        }
        if (found == OWNED) {
            free();
        }
    }

    final boolean onLoan() {
        int found = state;
        return found == LENT || found == LENT_AND_CLOSED;
    }

    final boolean closed() {
        return state >= LENT_AND_CLOSED;
    }

    final String stateName() {
        return nameOf(state);
    }

    /** Moves from owned to {@code next}, waiting out another thread's access. Returns the state it found. */
    @SuppressWarnings("ThreadPriorityCheck") // The other thread may need this processor to finish.
    private int leaveOwned(int next) {
        int found;
        while ((found = (int) STATE.compareAndExchange(this, OWNED, next)) == ACCESSED) {
            Thread.yield();
        }
        return found;
    }

    private String nameOf(int found) {
        return found <= ACCESSED ? "owned" : found == LENT ? "lent to " + borrower : "closed";
    }

    private IllegalStateException refusal(String action, int found) {
        return new IllegalStateException("cannot " + action + ": the buffer is " + nameOf(found));
    }
}
