package dev.ringlet.loop;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A loop's runnable tasks, for its own thread. They run in the order they came, except that a crowd of tasks that only
 * yielded stands aside. Otherwise every completion and timer would wait for all of the crowd to run once more.
 */
final class RunQueue {
    /** A yielding task stands aside from this many runnable ones on. */
    private static final int CROWD = 64;

    private static final int RUNS_PER_READMISSION = 4;

    private final TaskRing line = new TaskRing();
    private final TaskRing aside = new TaskRing();
    private int polledBefore;

    void add(Runnable task) {
        line.add(task);
    }

    void addFirst(Runnable task) {
        line.addFirst(task);
    }

    /** The task runs after all that are queued now, but later ones that did not yield may overtake it. */
    void addYielded(Runnable task) {
        (aside.isEmpty() && line.size() < CROWD ? line : aside).add(task);
    }

    /** Call once a turn. Those aside get a share of a line that never empties, so that it cannot starve them. */
    void readmit() {
        int due = Math.ceilDiv(line.polled() - polledBefore, RUNS_PER_READMISSION);
        polledBefore = line.polled();
        for (int i = 0; i < due && aside.poll() instanceof Runnable task; i++) {
            line.add(task);
        }
    }

    @Nullable
    Runnable poll() {
        return (line.isEmpty() ? aside : line).poll();
    }

    boolean isEmpty() {
        return line.isEmpty() && aside.isEmpty();
    }

    int size() {
        return line.size() + aside.size();
    }

    /** Gives back the memory that a burst took. */
    void trim() {
        line.trim();
        aside.trim();
    }

    List<Runnable> removeAll() {
        List<Runnable> all = new ArrayList<>(size());
        while (poll() instanceof Runnable task) {
            all.add(task);
        }
        return all;
    }
}
