package dev.ringlet;

import dev.ringlet.loop.Loop;
import java.util.ArrayDeque;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Makes the calls on one object take effect on its loop in the order in which they were made, whichever threads make them.
 * Any thread may use it.
 *
 * <p>A method that runs at once on the loop, and posts itself from elsewhere, overtakes the calls that are still posted. With
 * this class it runs those first. That costs the loop one read while no other thread has called.
 */
public final class OrderedCalls {
    private final EventLoop loop;
    // Null while no call waits. Changed, like the count, only under this object's lock.
    private volatile @Nullable ArrayDeque<Queued> queue;
    private long queuedCount;
    // For the loop's thread.
    private boolean isInQueuedCall;

    /** Orders calls on this loop, or on the one that takes over its work. */
    public OrderedCalls(EventLoop loop) {
        this.loop = Objects.requireNonNull(loop, "loop");
    }

    /** Returns the loop that the calls run on. */
    public EventLoop loop() {
        return loop;
    }

    /**
     * Runs a call on the loop, after all earlier ones. If {@link #catchUp} allows, it runs at once, and what it throws goes to
     * the caller. Otherwise it is queued, and what it throws is reported like the failure of a task. A loop that is shutting
     * down still takes calls.
     *
     * @return false if the call will never run, because the loop has ended
     */
    public boolean run(Runnable call) {
        return run(call, false);
    }

    /**
     * As {@link #run}, for a call that the calling thread will not wait for. From a {@link BlockingExecutor} that ends
     * thousands of calls a second, it may wait for a fraction of their time, so that several share one waking of the loop.
     */
    public boolean runBatched(Runnable call) {
        return run(call, true);
    }

    private boolean run(Runnable call, boolean mayWait) {
        Objects.requireNonNull(call, "call");
        if (catchUp()) {
            call.run();
            return true;
        }
        Queued queued = enqueue(call);
        boolean isPosted = false;
        boolean isWithdrawn;
        try {
            isPosted = mayWait ? loop.inside.postResult(queued) : loop.inside.post(queued);
        } finally {
            // The loop may have run it already, on its way to a later call.
            isWithdrawn = !isPosted && withdraw(queued);
        }
        return !isWithdrawn;
    }

    /**
     * On the loop, runs the calls that are queued now, and returns true: the caller may then act directly. It runs nothing and
     * returns false on any other thread, and inside a queued call that has others behind it. The caller must then use {@link
     * #run}.
     */
    public boolean catchUp() {
        if (!loop.inEventLoop()) {
            return false;
        } else if (queue == null) {
            return true;
        } else if (isInQueuedCall) {
            return false;
        }
        runThrough(lastNumber());
        return true;
    }

    private void runThrough(long number) {
        boolean wasInQueuedCall = isInQueuedCall;
        isInQueuedCall = true;
        try {
            while (takeUnlessAfter(number) instanceof Runnable call) {
                try {
                    call.run();
                } catch (Throwable e) {
                    Loop live = loop.inside.live();
                    live.report(e);
                }
            }
        } finally {
            isInQueuedCall = wasInQueuedCall;
        }
    }

    private synchronized long lastNumber() {
        return queuedCount;
    }

    private synchronized Queued enqueue(Runnable call) {
        Queued queued = new Queued(call, ++queuedCount);
        ArrayDeque<Queued> calls = Objects.requireNonNullElseGet(queue, () -> new ArrayDeque<>(1));
        calls.add(queued);
        queue = calls;
        return queued;
    }

    private synchronized @Nullable Runnable takeUnlessAfter(long number) {
        ArrayDeque<Queued> calls = queue;
        if (calls == null || calls.element().number > number) {
            return null;
        }
        Runnable call = calls.remove().call;
        dropIfEmpty(calls);
        return call;
    }

    private synchronized boolean withdraw(Queued queued) {
        ArrayDeque<Queued> calls = queue;
        if (calls == null || !calls.removeLastOccurrence(queued)) {
            return false;
        }
        dropIfEmpty(calls);
        return true;
    }

    private void dropIfEmpty(ArrayDeque<Queued> calls) {
        if (calls.isEmpty()) {
            queue = null;
        }
    }

    /** A waiting call, and the task that sees to it. Tasks may reach the loop in another order than their calls. */
    private final class Queued implements Runnable {
        final Runnable call;
        final long number;

        Queued(Runnable call, long number) {
            this.call = call;
            this.number = number;
        }

        @Override
        public void run() {
            runThrough(number);
        }
    }
}
