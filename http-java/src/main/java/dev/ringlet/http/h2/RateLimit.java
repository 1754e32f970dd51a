package dev.ringlet.http.h2;

import dev.ringlet.EventLoop;

/** A token bucket for frames that cost this side work and carry no message. */
final class RateLimit {
    private static final double NANOS_PER_SECOND = 1e9;

    private final EventLoop loop;
    private final String what;
    private final int burst;
    private final int perSecond;
    private double tokens;
    private long lastNanos;
    private long lastEarned;

    RateLimit(EventLoop loop, String what, int burst, int perSecond) {
        this.loop = loop;
        this.what = what;
        this.burst = burst;
        this.perSecond = perSecond;
        tokens = burst;
        lastNanos = loop.nanoTime();
    }

    /** Counts one frame. {@code earned} is a total that only grows, and each unit of it allows one frame more. */
    void count(long earned) throws ConnectionError {
        long now = loop.nanoTime();
        tokens = Math.min(
                burst, tokens + (now - lastNanos) * (perSecond / NANOS_PER_SECOND) + (double) (earned - lastEarned));
        lastNanos = now;
        lastEarned = earned;
        if (--tokens < 0) {
            throw ConnectionError.limit(
                    "too many " + what + ": the limit is " + burst + " at once and " + perSecond + " a second");
        }
    }
}
