package dev.ringlet.loop;

import java.util.Queue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.jctools.queues.atomic.MpscUnboundedAtomicArrayQueue;

/**
 * Tasks from other threads to one loop, and the handshake that lets the loop sleep without missing one. Any thread may
 * {@link #offer} and {@link #wake}. The rest belongs to the loop.
 */
final class Inbox {
    private static final int CHUNK = 256;
    private static final int SEALED = Integer.MIN_VALUE;

    // The atomic variant, since the others use sun.misc.Unsafe, which makes the JDK print a warning.
    private final Queue<Runnable> tasks = new MpscUnboundedAtomicArrayQueue<>(CHUNK);
    // The number of offers under way, beside the SEALED bit.
    private final AtomicInteger gate = new AtomicInteger();
    private final AtomicBoolean parked = new AtomicBoolean();
    private final Runnable wakeUp;

    Inbox(Runnable wakeUp) {
        this.wakeUp = wakeUp;
    }

    /** Returns true if the loop will find the task, and false if the inbox is sealed. */
    boolean offer(Runnable task) {
        try {
            if (gate.getAndIncrement() < 0) {
                return false;
            }
            tasks.add(task);
        } finally {
            gate.decrementAndGet();
        }
        wake();
        return true;
    }

    /** Wakes the loop if it is parked. Of many callers, only one pays for that. */
    void wake() {
        if (parked.get() && parked.compareAndSet(true, false)) {
            wakeUp.run();
        }
    }

    /** Announces a wait, which {@link #unpark} ends. Returns false if there is work, so that the loop must not wait. */
    boolean park() {
        parked.set(true);
        return tasks.isEmpty();
    }

    void unpark() {
        parked.set(false);
    }

    boolean isParked() {
        return parked.get();
    }

    void drainTo(Consumer<Runnable> destination, int limit) {
        for (int i = 0; i < limit && tasks.peek() instanceof Runnable task; i++) {
            // It stays if the destination has no room.
            destination.accept(task);
            tasks.poll();
        }
    }

    /** Refuses further offers. On return, every accepted task is there to drain. */
    @SuppressWarnings("ThreadPriorityCheck") // The offering thread may need this processor to finish.
    void seal() {
        gate.getAndUpdate(offers -> offers | SEALED);
        while (gate.get() != SEALED) {
            Thread.yield();
        }
    }

    boolean isEmpty() {
        return tasks.isEmpty();
    }

    int size() {
        return tasks.size();
    }
}
