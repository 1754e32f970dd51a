package dev.ringlet.http.sim;

import dev.ringlet.io.Completion;
import dev.ringlet.sim.World;
import java.util.LinkedHashMap;
import java.util.Map;

/** The operations and steps of a run that have not ended. It checks that none ends twice. */
final class Ledger {
    private final World world;
    private final Map<Long, Entry> pending = new LinkedHashMap<>();
    private long started;

    private record Entry(Object owner, String name) {
        @Override
        public String toString() {
            return name + " of " + owner;
        }
    }

    Ledger(World world) {
        this.world = world;
    }

    <T> Completion<T> operation(Object owner, String name, Completion<T> completion) {
        long number = started++;
        Entry entry = new Entry(owner, name);
        pending.put(number, entry);
        return (result, failure) -> {
            world.check(pending.remove(number) != null, entry, "ended twice");
            if (failure != null) {
                world.note(entry + " failed: " + failure);
            }
            try {
                completion.complete(result, failure);
            } catch (RuntimeException e) {
                // The library would catch it, and might take it for a handler's failure.
                world.check(false, entry, "was followed by " + e + " at " + e.getStackTrace()[0]);
            }
        };
    }

    Runnable step(Object owner, Runnable step) {
        Completion<Void> completion = operation(owner, "a step", (_, _) -> step.run());
        return () -> completion.complete(null, null);
    }

    long started() {
        return started;
    }

    boolean isEmpty() {
        return pending.isEmpty();
    }

    @Override
    public String toString() {
        return pending.values().stream().limit(10).toList().toString();
    }
}
