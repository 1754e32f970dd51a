package dev.ringlet.loop.op;

import dev.ringlet.io.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * Counts the threads that are making a call on a resource's descriptor themselves, without its loop. A close marks the
 * resource first and then waits for them, so the descriptor's number is never used after it is free. A move need not
 * wait, since it leaves the descriptor as it is. Thread-safe. As a superclass it costs no object of its own.
 */
public abstract sealed class DescriptorUsers extends PendingOperations permits Resource {
    private static final VarHandle AFTER_LAST_USE =
            Handles.field(MethodHandles.lookup(), "afterLastUse", Runnable.class);
    private static final VarHandle USERS = Handles.field(MethodHandles.lookup(), "users", int.class);

    private volatile int users;
    private volatile @Nullable Runnable afterLastUse;

    DescriptorUsers() {}

    public abstract boolean isOpen();

    /**
     * Lets this thread make calls that never wait, or only for milliseconds, until {@link #endUse}. No user code may
     * run in between. Returns false if the resource has begun to close.
     */
    public final boolean beginUse() {
        // The first look keeps callers who go on trying from holding the close up.
        if (!isOpen()) {
            return false;
        }
        USERS.getAndAdd(this, 1);
        if (isOpen()) {
            return true;
        }
        endUse();
        return false;
    }

    public final void endUse() {
        if ((int) USERS.getAndAdd(this, -1) == 1 && afterLastUse != null) {
            runAfterLastUse();
        }
    }

    final boolean isInUse() {
        return users != 0;
    }

    /** Runs an action here, or on the thread of the last user. The resource must have begun to close. */
    final void whenUnused(Runnable action) {
        afterLastUse = action;
        if (!isInUse()) {
            runAfterLastUse();
        }
    }

    private void runAfterLastUse() {
        if (AFTER_LAST_USE.getAndSet(this, (Runnable) null) instanceof Runnable action) {
            action.run();
        }
    }
}
