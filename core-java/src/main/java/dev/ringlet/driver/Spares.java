package dev.ringlet.driver;

import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Scratch objects that a thread borrows for one system call. A thread-local would make one for each virtual thread. This
 * keeps as many as were in use at once, and at most two for each processor. Thread-safe.
 *
 * @param <T> the scratch object
 */
public final class Spares<T> {
    private static final int PLACES =
            Integer.highestOneBit(2 * Runtime.getRuntime().availableProcessors());
    // Each place has a cache line to itself.
    private static final int STRIDE = 16;

    private final AtomicReferenceArray<@Nullable T> places = new AtomicReferenceArray<>(PLACES * STRIDE);
    private final Supplier<T> maker;

    public Spares(Supplier<T> maker) {
        this.maker = maker;
    }

    public T take() {
        for (int i = 0; i < PLACES; i++) {
            if (places.get(place(i)) != null && places.getAndSet(place(i), null) instanceof T spare) {
                return spare;
            }
        }
        return maker.get();
    }

    /** Of two threads that choose the same place, one leaves its object to the garbage collector. */
    public void putBack(T spare) {
        for (int i = 0; i < PLACES; i++) {
            if (places.get(place(i)) == null) {
                places.setRelease(place(i), spare);
                return;
            }
        }
    }

    private static int place(int step) {
        return ((int) (Thread.currentThread().threadId() + step) & (PLACES - 1)) * STRIDE;
    }
}
