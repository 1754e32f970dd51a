package dev.ringlet.driver.nio;

import dev.ringlet.driver.Failures;
import dev.ringlet.driver.Request;
import java.io.IOException;
import java.util.Collection;
import org.jspecify.annotations.Nullable;

/** A request that is tried until it no longer would block. */
final class Call {
    /** The outcome of a receive that found no buffer. */
    static final Object STARVED = new Object();

    /** Returns what {@link Request#deliver} takes, {@link #STARVED}, or null if the channel is not ready. */
    interface Attempt {
        @Nullable
        Object run() throws IOException;
    }

    private final Request request;
    private final Attempt attempt;
    private @Nullable Collection<Call> waitingIn;
    // Null for a call that was cancelled.
    private @Nullable Object outcome;

    Call(Request request, Attempt attempt) {
        this.request = request;
        this.attempt = attempt;
        request.driverState = this;
    }

    /** A call whose outcome is known. */
    static Call finished(Request request, Object outcome) {
        Call call = new Call(request, () -> outcome);
        call.outcome = outcome;
        return call;
    }

    /** Returns whether the call has its outcome now. */
    boolean attempt() {
        try {
            outcome = attempt.run();
        } catch (IOException e) {
            outcome = Failures.named(e, request.name(), request.subject());
        } catch (RuntimeException | Error e) {
            outcome = new IOException(Failures.message(request.name(), request.subject(), e.toString()), e);
        }
        return outcome != null;
    }

    void waitIn(Collection<Call> waiting) {
        waitingIn = waiting;
        waiting.add(this);
    }

    /** Takes the call out of its queue. Returns false if it has an outcome already. */
    boolean withdraw() {
        return outcome == null && waitingIn != null && waitingIn.remove(this);
    }

    void deliver() {
        if (outcome == null) {
            request.onCancelled();
        } else if (outcome == STARVED) {
            request.onStarved();
        } else {
            request.deliver(outcome);
        }
    }
}
