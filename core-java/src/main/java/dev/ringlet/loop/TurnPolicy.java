package dev.ringlet.loop;

/**
 * How a loop divides its time.
 *
 * @param maxTasks the most tasks that a turn runs, and the most that it takes from other threads or from timers
 * @param sliceNanos the time after which a turn starts no further task
 * @param spinNanos how long the loop keeps polling after its last work, before it parks
 * @param eagerSubmit whether each operation goes to the kernel at once, not at the end of the turn
 */
public record TurnPolicy(int maxTasks, long sliceNanos, long spinNanos, boolean eagerSubmit) {}
