package dev.ringlet.http.client;

import dev.ringlet.EventLoop;
import dev.ringlet.http.CallListener;
import dev.ringlet.http.internal.Loops;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Tells the listeners of one call of its steps, each once for each sending. A call without listeners has none. */
final class CallEvents {
    private static final String FAULT = "A listener of a call failed";

    private final List<CallListener> listeners;
    private final EventLoop clock;
    private final long startNanos;
    private final Set<CallListener.Step> reported = EnumSet.noneOf(CallListener.Step.class);

    CallEvents(List<CallListener> listeners, EventLoop clock) {
        this.listeners = listeners;
        this.clock = clock;
        startNanos = clock.nanoTime();
    }

    void step(CallListener.Step step) {
        if (step == CallListener.Step.SENT_AGAIN || step == CallListener.Step.REDIRECTED) {
            reported.clear();
        } else if (!reported.add(step)) {
            return;
        }
        long nanos = clock.nanoTime() - startNanos;
        for (CallListener listener : listeners) {
            Loops.runGuarded(() -> listener.step(step, nanos), FAULT);
        }
    }

    void ended(int status, @Nullable Throwable failure) {
        long nanos = clock.nanoTime() - startNanos;
        for (CallListener listener : listeners) {
            Loops.runGuarded(() -> listener.ended(status, failure, nanos), FAULT);
        }
    }
}
