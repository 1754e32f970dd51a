package dev.ringlet.loop.op;

import dev.ringlet.io.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * Counts the threads that are making a call on a resource's descriptor themselves, without its loop. A close marks the
 * resource first and then waits for them, so the descriptor's number is never used after it is free. A move need not
 * wait, since it leaves the descriptor as it is. Thread-safe. As a superclass it costs no object of its own.
 */
public abstract sealed class DescriptorUsers extends PendingOperations permits Resource {
    private static final VarHandle USERS = Handles.field(MethodHandles.lookup(), "users", int.class);

    private volatile int users;

    DescriptorUsers() {}

    public abstract boolean isOpen();

    /** The resource has begun to close, and nobody uses its descriptor any more. */
    abstract void lastUserLeft();

    /**
     * Lets this thread make calls that never wait, until {@link #endUse}. No user code may run in between. Returns false
     * if the resource has begun to close.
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
        if ((int) USERS.getAndAdd(this, -1) == 1 && !isOpen()) {
            lastUserLeft();
        }
    }

    final boolean isInUse() {
        return users != 0;
    }

    /** For a close that has no loop left to go on with it. */
    @SuppressWarnings("ThreadPriorityCheck") // The user may need this processor to finish.
    final void awaitUsers() {
        while (isInUse()) {
            Thread.yield();
        }
    }
}
