package dev.ringlet.fs;

import dev.ringlet.io.Completion;
import dev.ringlet.loop.Loop;
import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Ends a call on its caller's thread, with no operation and no trip to a loop, if the kernel's caches can answer it. */
final class AtOnce {
    /** Returns the result, or null, having done nothing, if the call would wait. */
    interface Attempt<T> {
        @Nullable
        T run() throws IOException;
    }

    private AtOnce() {}

    /** Returns whether the call has ended. It leaves the refusal of a loop that is closing to the usual way. */
    static <T> boolean tries(Loop loop, Completion<T> completion, Attempt<T> attempt) {
        Objects.requireNonNull(completion, "completion");
        T result = null;
        Throwable failure = null;
        try {
            result = loop.allowsCallerIo && !loop.lifecycle().isShutdown() ? attempt.run() : null;
        } catch (Throwable e) {
            failure = e;
        }
        if (result == null && failure == null) {
            return false;
        }
        try {
            Completion.deliver(completion, result, failure);
        } catch (Throwable e) {
            loop.report(e);
        }
        return true;
    }
}
