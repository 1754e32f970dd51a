package dev.ringlet.differential;

import dev.ringlet.testing.Await;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/** A call whose outcome has not been taken yet. */
interface Pending {
    /** Turns a result into what is compared. */
    interface Then<T> {
        @Nullable
        Object apply(T result) throws Exception;
    }

    /** Returns the result, or throws the call's own exception. */
    @Nullable
    Object await() throws Exception;

    static Pending of(Future<?> future) {
        return () -> get(future);
    }

    static <T> Pending of(Future<T> future, Then<T> then) {
        return () -> then.apply(get(future));
    }

    /** Waits as {@link Await#get} does, but throws the future's own exception. */
    static <T> T get(Future<T> future) throws Exception {
        try {
            return Await.get(future);
        } catch (AssertionError e) {
            if (e.getCause() instanceof ExecutionException failed && failed.getCause() instanceof Exception cause) {
                throw cause;
            }
            throw e;
        }
    }
}
