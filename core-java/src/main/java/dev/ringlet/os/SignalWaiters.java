package dev.ringlet.os;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The process's single waits for one signal, and the signal that is kept while there is none. Thread-safe. */
final class SignalWaiters {
    // A user who sends one of these a second time means the process to end.
    private static final Set<String> ENDING = Set.of("TERM", "INT");
    private static final Map<String, SignalWaiters> BY_NAME = new HashMap<>();

    private final String name;
    // A wait stays here until its completion, though it may have heard the signal or been cancelled.
    private final Set<SignalWait> waits = new HashSet<>();
    private @Nullable Runnable stopListening;
    private boolean isKept;

    private SignalWaiters(String name) {
        this.name = name;
    }

    /** Tells the wait when the signal comes. {@link #leave} must follow. */
    static synchronized SignalWaiters join(String name, SignalWait wait) {
        SignalWaiters waiters = BY_NAME.getOrDefault(name, new SignalWaiters(name));
        waiters.add(wait);
        // Only now, so that a name which is refused leaves no entry.
        BY_NAME.put(name, waiters);
        return waiters;
    }

    private synchronized void add(SignalWait wait) {
        if (stopListening == null) {
            stopListening = Signals.listen(name, this::deliver);
        }
        waits.add(wait);
        if (isKept) {
            deliver();
        }
    }

    synchronized void leave(SignalWait wait) {
        waits.remove(wait);
        if (waits.isEmpty() && ENDING.contains(name) && stopListening != null) {
            stopListening.run();
            stopListening = null;
        }
    }

    /** Hands the signal to every wait that can still hear it, or else keeps it. */
    synchronized void deliver() {
        isKept = true;
        for (SignalWait wait : List.copyOf(waits)) {
            if (wait.hear()) {
                isKept = false;
            }
        }
    }
}
