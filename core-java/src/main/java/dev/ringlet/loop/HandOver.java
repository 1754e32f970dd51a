package dev.ringlet.loop;

import java.util.List;

/** Gives a retiring loop's tasks, timers and resources to another loop, and forwards the tasks that come later. */
final class HandOver {
    private final Loop loop;
    private final Succession succession;
    // Until this is set, the loop is the answer of its succession, and need not ask.
    private volatile boolean passedOn;

    HandOver(Loop loop) {
        this.loop = loop;
        succession = new Succession(loop);
    }

    /** See {@link Loop#live}. */
    Loop live() {
        return passedOn ? succession.live() : loop;
    }

    /** Passes on a task that the sealed inbox refused. Any thread. */
    boolean forward(Runnable task) {
        Loop next = live();
        if (next == loop) {
            // Waits for a hand-over that is under way.
            synchronized (this) {
                next = live();
            }
        }
        // Through the inbox even on the successor's thread, to stay behind the tasks that were handed over.
        return next != loop && next.postToInbox(task);
    }

    /** Seals the loop and hands everything over. If no loop takes it, the tasks stay and there is no successor. */
    synchronized void run(List<LoopResource> moving, List<LoopTimer> timers) {
        loop.seal();
        // What may run anywhere must not wait for the successor, which may be held.
        loop.worker.drainMovableTo(task -> {
            if (!loop.group().sharing.submit(task)) {
                loop.tasks.add(task);
            }
        });
        List<LoopTimer> bound =
                timers.stream().filter(timer -> !timer.needsWatching()).toList();
        List<Runnable> tasks = loop.tasks.removeAll();
        // A loop that refuses has left the group, so this ends.
        while (loop.group().pick() instanceof Loop next) {
            if (next.postToInbox(() -> adopt(tasks, moving, bound))) {
                passedOn = true;
                succession.passTo(next.handOver.succession);
                moving.forEach(resource -> resource.moveTo(next));
                timers.stream().filter(LoopTimer::needsWatching).forEach(timer -> timer.startAt(timer.deadlineNanos()));
                return;
            }
        }
        tasks.forEach(loop.tasks::add);
    }

    /** Runs on the successor, or on the loop that has succeeded that one meanwhile. */
    private void adopt(List<Runnable> tasks, List<LoopResource> moving, List<LoopTimer> timers) {
        Loop next;
        // Waits for the hand-over to finish, so that the tasks find everything on their own loop.
        synchronized (this) {
            next = loop.live();
        }
        // The tasks go first in the queue: later ones from the same threads may have been drained already.
        tasks.reversed().forEach(next.tasks::addFirst);
        moving.forEach(resource -> next.tasks.add(resource::arrive));
        timers.forEach(timer -> next.tasks.add(() -> timer.startAt(timer.deadlineNanos())));
    }
}
