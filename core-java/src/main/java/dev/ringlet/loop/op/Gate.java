package dev.ringlet.loop.op;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.SequencedSet;
import org.jspecify.annotations.Nullable;

/**
 * Limits how many operations of one kind a resource has in the driver. The others wait here in order, where a cancel ends
 * them at once, and they keep their places through a move. It belongs to the resource's loop.
 */
public final class Gate {
    private final Resource resource;
    private final int capacity;
    private int taken;
    private boolean isAdmittingSoon;

    // Made on first use, since most resources never have a queue.
    private @Nullable SequencedSet<IoOperation<?>> waiting;

    public Gate(Resource resource, int capacity) {
        this.resource = resource;
        this.capacity = capacity;
    }

    /** Returns false if the operation has to wait. It then proceeds when it is inside. */
    boolean enter(IoOperation<?> operation) {
        if ((waiting == null || waiting.isEmpty()) && tryAdmit(operation)) {
            return true;
        }
        waiting = waiting == null ? new LinkedHashSet<>() : waiting;
        waiting.add(operation);
        return false;
    }

    /** Takes an operation out of the gate, or out of its queue. */
    void leave(IoOperation<?> operation) {
        if (operation.isInsideGate) {
            operation.isInsideGate = false;
            taken -= placesOf(operation);
        } else if (waiting != null) {
            waiting.remove(operation);
        }
        // In a task of its own, so that operations complete in the order in which they have left.
        if (waiting != null && !waiting.isEmpty() && !isAdmittingSoon) {
            isAdmittingSoon = true;
            resource.executeLater(this::admitWaiting);
        }
    }

    /** Those that wait, the oldest first. */
    Iterable<IoOperation<?>> waiting() {
        return waiting == null ? List.of() : waiting;
    }

    private void admitWaiting() {
        isAdmittingSoon = false;
        while (waiting != null && !waiting.isEmpty() && tryAdmit(waiting.getFirst())) {
            waiting.removeFirst().proceed();
        }
    }

    private boolean tryAdmit(IoOperation<?> operation) {
        operation.isInsideGate = taken + placesOf(operation) <= capacity;
        taken += operation.isInsideGate ? placesOf(operation) : 0;
        return operation.isInsideGate;
    }

    private int placesOf(IoOperation<?> operation) {
        return operation.entersAlone ? capacity : 1;
    }
}
