package dev.ringlet.io.op;

import dev.ringlet.io.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * The calls of one buffered reader or writer, and the lock that guards them and its bytes. Only a cancel or a misuse
 * contends for the lock, so it spins, and costs one atomic instruction where a monitor costs two. It is not reentrant, and
 * no user code runs under it.
 */
final class Slot {
    private static final VarHandle LOCKED = Handles.field(MethodHandles.lookup(), "isLocked", boolean.class);

    @Nullable
    ExclusiveCall<?> running;

    // It starts once the running call, which is cancelled, has ended.
    @Nullable
    ExclusiveCall<?> waiting;

    @SuppressWarnings("UnusedVariable") // Through its handle.
    private volatile boolean isLocked;

    @SuppressWarnings("ThreadPriorityCheck") // The holder may need this processor to finish.
    void lock() {
        while (!LOCKED.compareAndSet(this, false, true)) {
            Thread.yield();
        }
    }

    /** Takes the lock, unless a call is pending. */
    boolean lockIfIdle() {
        lock();
        if (running == null) {
            return true;
        }
        unlock();
        return false;
    }

    void unlock() {
        LOCKED.setRelease(this, false);
    }
}
