package dev.ringlet.io.internal;

import dev.ringlet.io.Completion;
import org.jspecify.annotations.Nullable;

/** A completion that a thread will block for, so that this thread may as well wait in the kernel as wake a loop. */
public interface Blocking {
    /** Whether the calling thread is the one that will block. */
    boolean mayBlock();

    /** How long the calling thread may wait in a system call that nothing else ends. It is 0 for all other threads. */
    long waitNanos();

    /** Returns the completion of a step, for which a thread blocks if it does so for the {@code whole} operation's. */
    static <T extends @Nullable Object> Completion<T> like(Object whole, Completion<T> step) {
        if (!(whole instanceof Blocking caller)) {
            return step;
        }
        final class Step implements Completion<T>, Blocking {
            @Override
            public void complete(@Nullable T result, @Nullable Throwable failure) {
                step.complete(result, failure);
            }

            @Override
            public boolean mayBlock() {
                return caller.mayBlock();
            }

            @Override
            public long waitNanos() {
                return caller.waitNanos();
            }
        }
        return new Step();
    }
}
