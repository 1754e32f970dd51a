package dev.ringlet;

import java.util.Objects;
import java.util.function.Function;

/**
 * A value of which each loop has its own, made on that loop at first use. Only the loop's tasks touch it, so it needs no
 * lock. Use {@link RingRuntime#onEveryLoopAsync} to read or replace all of them.
 *
 * <p>A value is dropped with its loop. Work that a retired loop handed on sees the value of the loop that took it.
 *
 * @param <T> the value
 */
public final class LoopLocal<T> {
    private final Function<EventLoop, T> initial;

    /** Makes a local whose first value on each loop comes from {@code initial}. */
    public LoopLocal(Function<EventLoop, T> initial) {
        this.initial = Objects.requireNonNull(initial, "initial");
    }

    /**
     * Returns the current loop's value.
     *
     * @throws IllegalStateException if the calling thread runs no loop
     */
    @SuppressWarnings("unchecked")
    public T get() {
        EventLoop loop = currentLoop();
        T value = (T) loop.locals.get(this);
        if (value == null) {
            value = initial.apply(loop);
            set(value);
        }
        return value;
    }

    /**
     * Replaces the current loop's value.
     *
     * @throws IllegalStateException if the calling thread runs no loop
     */
    public void set(T value) {
        currentLoop().locals.put(this, Objects.requireNonNull(value, "value"));
    }

    private static EventLoop currentLoop() {
        EventLoop loop = EventLoop.current();
        if (loop == null) {
            throw new IllegalStateException("a LoopLocal exists only on event loops, and "
                    + Thread.currentThread().getName() + " runs none");
        }
        return loop;
    }
}
