package dev.ringlet.loop;

import dev.ringlet.threads.CallQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.jctools.queues.atomic.MpscUnboundedAtomicArrayQueue;

/**
 * Tasks from other threads to one loop, and the handshake that lets the loop sleep without missing one. Any thread may
 * {@link #offer} and {@link #nudge}. The rest belongs to the loop.
 */
final class Inbox {
    private static final int CHUNK = 256;
    private static final int SEALED = Integer.MIN_VALUE;

    // The atomic variant, since the others use sun.misc.Unsafe, which makes the JDK print a warning.
    private final MpscUnboundedAtomicArrayQueue<Runnable> tasks = new MpscUnboundedAtomicArrayQueue<>(CHUNK);
    // The number of offers under way, beside the SEALED bit.
    private final AtomicInteger gate = new AtomicInteger();
    private final AtomicBoolean parked = new AtomicBoolean();
    private final Runnable wakeUp;
    private volatile boolean nudged;
    private volatile boolean isBatchComing;
    private volatile boolean isWaitShort;
    private long shortUntilNanos;

    Inbox(Runnable wakeUp) {
        this.wakeUp = wakeUp;
    }

    /** Returns true if the loop will find the task, and false if the inbox is sealed. */
    boolean offer(Runnable task) {
        if (!add(task)) {
            return false;
        }
        wake();
        return true;
    }

    /**
     * As {@link #offer}, for one of a rapid series of tasks that can wait for {@link CallQueue#RESULT_DELAY_NANOS}. The loop
     * then sleeps no longer than that at a time, and needs no waking for each. That saves the {@code database} route 0.4
     * context switches a request, and 3 to 8% of its CPU.
     */
    boolean offerBatched(Runnable task) {
        if (!add(task)) {
            return false;
        }
        isBatchComing = true;
        if (!isWaitShort) {
            wake();
        }
        return true;
    }

    private boolean add(Runnable task) {
        try {
            if (gate.getAndIncrement() < 0) {
                return false;
            }
            return tasks.add(task);
        } finally {
            gate.decrementAndGet();
        }
    }

    /** Keeps the loop from its current or next wait, so that it looks for work once more. */
    void nudge() {
        nudged = true;
        wake();
    }

    /** Call before each look that a {@link #nudge} asks for. */
    void clearNudge() {
        if (nudged) {
            nudged = false;
        }
    }

    /** Wakes the loop if it is parked. Of many callers, only one pays for that. */
    private void wake() {
        if (parked.get() && parked.compareAndSet(true, false)) {
            wakeUp.run();
        }
    }

    /** Call before each {@link #park}. Returns how long that wait may last. */
    long limitWait(long nanos, long now) {
        if (isBatchComing) {
            isBatchComing = false;
            isWaitShort = true;
            shortUntilNanos = now + CallQueue.RESULT_DELAY_NANOS;
        } else if (isWaitShort && now >= shortUntilNanos) {
            isWaitShort = false;
        }
        return isWaitShort ? Math.min(nanos, shortUntilNanos - now) : nanos;
    }

    /** Announces a wait, which {@link #unpark} ends. Returns false if there is work, so that the loop must not wait. */
    boolean park() {
        parked.set(true);
        return tasks.isEmpty() && !nudged;
    }

    void unpark() {
        parked.set(false);
    }

    boolean isParked() {
        return parked.get();
    }

    /** Returns whether there was a task. */
    boolean drainTo(Consumer<Runnable> destination, int limit) {
        int count = 0;
        for (; count < limit && tasks.relaxedPeek() instanceof Runnable task; count++) {
            // It stays if the destination has no room.
            destination.accept(task);
            tasks.poll();
        }
        return count > 0;
    }

    /** Refuses further offers. On return, every accepted task is there to drain. */
    @SuppressWarnings("ThreadPriorityCheck") // The offering thread may need this processor to finish.
    void seal() {
        gate.getAndUpdate(offers -> offers | SEALED);
        while (gate.get() != SEALED) {
            Thread.yield();
        }
    }

    /** As {@link #isEmpty}, but it may miss a task that is just being added, and leaves the senders' index alone. */
    boolean looksEmpty() {
        return tasks.relaxedPeek() == null;
    }

    boolean isEmpty() {
        return tasks.isEmpty();
    }

    int size() {
        return tasks.size();
    }
}
