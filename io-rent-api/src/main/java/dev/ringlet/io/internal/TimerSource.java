package dev.ringlet.io.internal;

/** An operation that can time its own deadline on its loop's wheel. Any thread may call it. */
public interface TimerSource {
    /** Runs {@code action} after the delay, unless the returned handle is run first. */
    Runnable after(long delayNanos, Runnable action);
}
