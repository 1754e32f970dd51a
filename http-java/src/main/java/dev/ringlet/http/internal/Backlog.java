package dev.ringlet.http.internal;

import dev.ringlet.EventLoop;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.concurrent.TimeUnit;

/**
 * Requests that wait for their turn, the oldest first. While their callers keep giving up, the newest go first: in order,
 * each would start just before its deadline, and all the work would be wasted.
 */
public final class Backlog<T> {
    // Overload is this many requests given up, with no longer gap between two.
    private static final int ABANDONED_IN_OVERLOAD = 16;
    private static final long MAX_GAP_NANOS = TimeUnit.SECONDS.toNanos(1);

    // So that a caller who has no deadline is not starved.
    private static final int TURNS_PER_OLDEST = 256;

    /** The requests, in the order in which they came. */
    public final SequencedSet<T> requests = new LinkedHashSet<>();

    private final EventLoop loop;
    private long lastAbandonedNanos;
    private long abandoned;
    private int turns;

    public Backlog(EventLoop loop) {
        this.loop = loop;
    }

    /** Notes that a caller has given up on a request that had to wait here. */
    public void noteAbandoned() {
        abandoned = recentlyAbandoned() + 1;
        lastAbandonedNanos = loop.nanoTime();
    }

    /** Removes the request whose turn it is. */
    public T next() {
        boolean takesNewest = recentlyAbandoned() >= ABANDONED_IN_OVERLOAD && ++turns % TURNS_PER_OLDEST != 0;
        return takesNewest ? requests.removeLast() : requests.removeFirst();
    }

    private long recentlyAbandoned() {
        return abandoned > 0 && loop.nanoTime() - lastAbandonedNanos < MAX_GAP_NANOS ? abandoned : 0;
    }
}
