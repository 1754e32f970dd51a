package dev.ringlet.http.server;

import dev.ringlet.http.internal.Loops;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Something that happens to an exchange at most once, and the handler's actions for it. */
final class Event<T> {
    private List<Consumer<T>> actions = List.of();
    private @Nullable T value;

    boolean hasHappened() {
        return value != null;
    }

    /** Runs the action at once if the event has happened. */
    void add(Consumer<T> action) {
        if (value instanceof T known) {
            Loops.runGuarded(() -> action.accept(known), "A listener of an exchange failed");
        } else {
            actions = actions.isEmpty() ? new ArrayList<>(1) : actions;
            actions.add(action);
        }
    }

    void fire(T happened) {
        if (value == null) {
            value = happened;
            actions.forEach(this::add);
            actions = List.of();
        }
    }
}
