package dev.ringlet.loop;

/**
 * How a loop divides its time.
 *
 * @param maxTasks the most that a turn takes from each source of work: timers, tasks, other threads and completions
 * @param sliceNanos the time after which a turn starts no more from one source
 * @param spinNanos how long the loop keeps polling after its last work, before it parks
 * @param replyNanos how long the loop may spin for the reply of another thread
 * @param eagerSubmit whether each operation goes to the kernel at once, not at the end of the turn
 */
public record TurnPolicy(int maxTasks, long sliceNanos, long spinNanos, long replyNanos, boolean eagerSubmit) {
    /** Longer than it takes to wake the other thread. On one CPU, spinning would only keep that from running. */
    public static long defaultReplyNanos() {
        return Pin.availableProcessors() > 1 ? 50_000 : 0;
    }
}
