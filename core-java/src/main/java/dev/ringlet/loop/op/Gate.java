package dev.ringlet.loop.op;

import java.util.ArrayList;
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
    private final int maxJoined;
    // Kept only if others may join them.
    private final List<IoOperation<?>> inside;
    private int taken;
    private boolean isAdmittingSoon;

    // Made on first use, since most resources never have a queue.
    private @Nullable SequencedSet<IoOperation<?>> waiting;

    public Gate(Resource resource, int capacity) {
        this(resource, capacity, 1);
    }

    /** Operations that have waited may {@linkplain IoOperation#mayJoin join} those inside, past the capacity, up to {@code maxJoined} in all. */
    public Gate(Resource resource, int capacity, int maxJoined) {
        this.maxJoined = maxJoined;
        this.resource = resource;
        this.capacity = capacity;
        inside = maxJoined > 1 ? new ArrayList<>() : List.of();
    }

    /** Lets an operation in, or queues it. One that was queued proceeds when it is inside. */
    void enter(IoOperation<?> operation) {
        if ((waiting != null && !waiting.isEmpty()) || !tryAdmit(operation)) {
            waiting = waiting == null ? new LinkedHashSet<>() : waiting;
            waiting.add(operation);
        }
    }

    /** Takes an operation out of the gate, or out of its queue. */
    void leave(IoOperation<?> operation) {
        if (operation.isInsideGate) {
            operation.isInsideGate = false;
            taken -= placesOf(operation);
            if (maxJoined > 1) {
                inside.remove(operation);
            }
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
        while (waiting != null && !waiting.isEmpty()) {
            IoOperation<?> next = waiting.getFirst();
            if (taken > 0 && taken < maxJoined && next.mayJoin(inside)) {
                admit(next);
            } else if (!tryAdmit(next)) {
                return;
            }
            waiting.removeFirst().proceed();
        }
    }

    /** Whether several operations are inside. */
    boolean isShared() {
        return taken > 1;
    }

    private boolean tryAdmit(IoOperation<?> operation) {
        if (taken + placesOf(operation) <= capacity) {
            admit(operation);
        }
        return operation.isInsideGate;
    }

    private void admit(IoOperation<?> operation) {
        if (maxJoined > 1) {
            inside.add(operation);
        }
        operation.isInsideGate = true;
        taken += placesOf(operation);
    }

    private int placesOf(IoOperation<?> operation) {
        return operation.entersAlone ? capacity : 1;
    }
}
