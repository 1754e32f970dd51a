package dev.ringlet.os;

import java.util.Collections;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The process's single waits for one signal, and the signal that is kept while there is none. Thread-safe. */
final class SignalWaiters {
    // A user who sends one of these a second time means the process to end.
    private static final Set<String> ENDING = Set.of("TERM", "INT");
    private static final Map<String, SignalWaiters> BY_NAME = new HashMap<>();

    private final String name;
    // A wait stays here until its completion, though it may have heard the signal or been cancelled.
    private final Set<CompletableFuture<Boolean>> waits = Collections.newSetFromMap(new IdentityHashMap<>());
    private @Nullable Runnable stopListening;
    private boolean isHeldForGood;
    private boolean isKept;

    private SignalWaiters(String name) {
        this.name = name;
    }

    /** Completes {@code heard} with true when the signal comes. {@link #leave} must follow. */
    static synchronized SignalWaiters join(String name, CompletableFuture<Boolean> heard) {
        SignalWaiters waiters = BY_NAME.getOrDefault(name, new SignalWaiters(name));
        waiters.add(heard);
        // Only now, so that a name which is refused leaves no entry.
        BY_NAME.put(name, waiters);
        return waiters;
    }

    private synchronized void add(CompletableFuture<Boolean> heard) {
        if (stopListening == null) {
            stopListening = Signals.listen(name, this::deliver);
        }
        waits.add(heard);
        if (isKept) {
            deliver();
        }
    }

    synchronized void leave(CompletableFuture<Boolean> heard) {
        waits.remove(heard);
        if (waits.isEmpty() && !isHeldForGood && stopListening != null) {
            stopListening.run();
            stopListening = null;
        }
    }

    /** Hands the signal to every wait that can still hear it, or else keeps it. */
    synchronized void deliver() {
        isHeldForGood = !ENDING.contains(name);
        isKept = true;
        for (CompletableFuture<Boolean> heard : List.copyOf(waits)) {
            if (heard.complete(true)) {
                isKept = false;
            }
        }
    }
}
