package dev.ringlet.net;

import dev.ringlet.loop.op.Gate;
import dev.ringlet.loop.op.Resource;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Gives the receives of one datagram socket their turns, in the order of their calls. A receive that finds no other is
 * direct: it runs on its caller's thread. Any other is queued on the socket's loop, where the first in the queue waits for a
 * direct one to end. Any thread may enter and leave.
 */
final class ReceiveOrder {
    private static final int DIRECT = 1;
    private static final int QUEUED = 2;

    /**
     * One receive at a time is in the driver. Each datagram would wake them all, and io_uring moves a request that keeps
     * waking in vain to one of its few workers.
     */
    final Gate gate;

    /** The receive that is inside the gate. It belongs to the loop. */
    @Nullable
    DatagramReceive<?, ?> first;

    private final Resource resource;
    // The sum of DIRECT, at most once, and QUEUED for each other receive that has not ended.
    private final AtomicInteger receives = new AtomicInteger();

    ReceiveOrder(Resource resource) {
        this.resource = resource;
        gate = new Gate(resource, 1);
        resource.keepCallOrder();
    }

    /** Returns true if the receive is direct, and otherwise counts it as queued. */
    boolean enter(boolean mayBeDirect) {
        if (mayBeDirect && receives.compareAndSet(0, DIRECT)) {
            return true;
        }
        receives.addAndGet(QUEUED);
        return false;
    }

    boolean hasDirect() {
        return (receives.get() & DIRECT) != 0;
    }

    /** Ends the direct receive, or counts it as queued from now on. */
    void leaveDirect(boolean toQueue) {
        if (receives.getAndAdd(toQueue ? QUEUED - DIRECT : -DIRECT) != DIRECT) {
            wakeFirst();
        }
    }

    void leaveQueue() {
        receives.addAndGet(-QUEUED);
    }

    /** Has the first queued receive look again, after the running task. */
    void wakeFirst() {
        resource.executeLater(() -> {
            if (first != null) {
                first.lookAgain();
            }
        });
    }
}
