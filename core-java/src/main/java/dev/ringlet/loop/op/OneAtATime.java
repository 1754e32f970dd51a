package dev.ringlet.loop.op;

import dev.ringlet.io.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.channels.ReadPendingException;
import java.nio.channels.WritePendingException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Admits one operation at a time to a {@link Lane}, and lets a shutdown of the output wait for that operation. As a
 * superclass it costs a connection no object of its own.
 */
abstract sealed class OneAtATime permits Lane {
    private static final VarHandle BUSY = Handles.field(MethodHandles.lookup(), "busy", boolean.class);

    final Resource resource;
    final boolean reading;

    /** Set on the loop when the output was shut down. */
    boolean shut;

    /** The shutdowns that wait for the operation. On the loop. */
    @Nullable
    List<IoOperation<?>> shutdowns;

    /** Set before a shutdown is submitted, so that no later write passes it by on its caller's thread. */
    volatile boolean isShutdownAsked;

    private volatile boolean busy;

    OneAtATime(Resource resource, boolean reading) {
        this.resource = resource;
        this.reading = reading;
    }

    void claim() {
        if (!BUSY.compareAndSet(this, false, true)) {
            throw reading ? new ReadPendingException() : new WritePendingException();
        }
    }

    boolean isBusy() {
        return busy;
    }

    /** Frees the lane, on any thread, and lets the shutdowns that have waited for it go on. */
    void release() {
        if (reading || (resource.loop.inLoop() && shutdowns == null)) {
            BUSY.setRelease(this, false);
        } else if (resource.loop.inLoop()) {
            shut = true;
            BUSY.setRelease(this, false);
            resumeShutdowns();
        } else {
            busy = false;
            if (isShutdownAsked) {
                resource.execute(() -> {
                    // Otherwise the operation that holds the lane now comes here too.
                    if (!busy && resource.loop.inLoop()) {
                        resumeShutdowns();
                    }
                });
            }
        }
    }

    private void resumeShutdowns() {
        if (shutdowns instanceof List<IoOperation<?>> waiting) {
            shutdowns = null;
            shut = true;
            waiting.forEach(IoOperation::proceed);
        }
    }
}
