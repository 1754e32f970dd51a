package dev.ringlet.driver.uring;

import dev.ringlet.driver.Request;
import dev.ringlet.sys.generated.Linux;
import java.lang.foreign.Arena;

/** Makes sense of the completions of one submission entry. */
interface Step {
    /** Reports the result as a count. */
    Step COUNT = (request, result, _) -> count(request, result);

    /** As {@link #COUNT}, for a call that a kernel worker may make on a descriptor in non-blocking mode. */
    Step COUNT_OR_REPEAT = (request, result, _) -> {
        if (result == -Linux.EAGAIN()) {
            request.onRetry();
        } else {
            count(request, result);
        }
    };

    /** The kernel's own form of EINTR. No header has it, but an interrupted splice or open completes with it. */
    int ERESTARTSYS = 512;

    void completed(Request request, int result, int flags);

    /** Whether a cancel may reach the entry in the kernel. */
    default boolean isCancellable() {
        return true;
    }

    /** Hears of a cancel, after the kernel was asked. */
    default void cancelling(Request request) {}

    static void count(Request request, int result) {
        if (result >= 0) {
            request.onCount(result);
        } else {
            fail(request, result);
        }
    }

    static void fail(Request request, int result) {
        // A cancel that reaches a kernel worker in a blocking call interrupts it.
        if (request.cancelling
                && (result == -Linux.ECANCELED() || result == -Linux.EINTR() || result == -ERESTARTSYS)) {
            request.onCancelled();
        } else {
            request.onFailure(Errors.of(-result, request.name(), request.subject()));
        }
    }

    static boolean hasMore(int flags) {
        return (flags & Linux.IORING_CQE_F_MORE()) != 0;
    }

    /** Starts the request's next entry, unless it is being cancelled. */
    static void proceed(Request request, Runnable next) {
        if (request.cancelling) {
            request.onCancelled();
        } else {
            next.run();
        }
    }

    /** Frees the entry's structures once the kernel is done with them and {@code step} has read them. */
    static Step freeing(Arena arena, Step step) {
        return (request, result, flags) -> {
            try (arena) {
                step.completed(request, result, flags);
            }
        };
    }
}
