package dev.ringlet.loop;

import org.jspecify.annotations.Nullable;

/** Tasks in order, for one thread. Unlike {@code ArrayDeque} it wraps by a mask, and can shrink after a burst. */
final class TaskRing {
    private static final int FIRST_LENGTH = 256;
    private static final int MAX_IDLE_LENGTH = 16 * 1024;

    // Of objects, since a store into an array of an interface needs a costly type check.
    private @Nullable Object[] slots = new Object[FIRST_LENGTH];
    private int head;
    private int tail;

    int size() {
        return tail - head;
    }

    boolean isEmpty() {
        return head == tail;
    }

    /** A count that wraps. Each poll raises it, and each {@link #addFirst} lowers it. */
    int polled() {
        return head;
    }

    void add(Runnable task) {
        @Nullable Object[] ring = withRoom();
        ring[tail++ & (ring.length - 1)] = task;
    }

    void addFirst(Runnable task) {
        @Nullable Object[] ring = withRoom();
        ring[--head & (ring.length - 1)] = task;
    }

    @Nullable
    Runnable poll() {
        @Nullable Object[] ring = slots;
        int slot = head & (ring.length - 1);
        Object task = ring[slot];
        if (task != null) {
            ring[slot] = null;
            head++;
        }
        return (Runnable) task;
    }

    void trim() {
        if (slots.length > MAX_IDLE_LENGTH && isEmpty()) {
            slots = new Object[FIRST_LENGTH];
        }
    }

    private @Nullable Object[] withRoom() {
        if (size() == slots.length) {
            grow();
        }
        return slots;
    }

    private void grow() {
        @Nullable Object[] grown = new Object[2 * slots.length];
        for (int at = head; at != tail; at++) {
            grown[at & (grown.length - 1)] = slots[at & (slots.length - 1)];
        }
        slots = grown;
    }
}
