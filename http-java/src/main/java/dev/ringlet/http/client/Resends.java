package dev.ringlet.http.client;

import java.time.Duration;

/** Decides how often a request that is safe to repeat is sent again. A call makes one at its first failed attempt. */
final class Resends {
    private static final int MAX_WITHOUT_PROGRESS = 3;
    private static final int STALE_BEFORE_NEW_CONNECTION = 2;

    // The request itself may be what ends its connections.
    private static final int MAX_STALE = 5;

    private final long firstNanos;
    private long lastNanos;
    private int withoutProgress;
    private int staleCount;

    Resends(long nowNanos) {
        firstNanos = nowNanos;
    }

    /**
     * Counts a failed attempt, and tells whether another may follow. For a request that was not processed, that goes on while the server takes others, but
     * for no longer than the call would wait for a silent one.
     */
    boolean allowsAnother(Attempt failed, boolean isStale, long nowNanos, Duration pauseTimeout) {
        lastNanos = nowNanos;
        staleCount += isStale ? 1 : 0;
        withoutProgress = failed.hasServerMadeProgress() ? 0 : withoutProgress + 1;
        return withoutProgress <= MAX_WITHOUT_PROGRESS
                && staleCount <= MAX_STALE
                && Duration.ofNanos(nowNanos - firstNanos).compareTo(pauseTimeout) < 0;
    }

    boolean isFirstStale() {
        return staleCount == 0;
    }

    boolean mayUse(PooledConnection connection) {
        return staleCount < STALE_BEFORE_NEW_CONNECTION || connection.isNewSince(lastNanos);
    }
}
