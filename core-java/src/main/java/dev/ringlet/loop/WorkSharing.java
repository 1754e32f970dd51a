package dev.ringlet.loop;

import dev.ringlet.driver.Driver;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Lets idle loops take tasks that have not started from busy ones. Thread-safe.
 *
 * <p>A shared task waits in its loop's own queue. If the loop gets to it soon, as it does when the parent suspends, it
 * stays. One idle loop, the watcher, is woken to see whether that happens, and takes what is still there a moment later.
 * When nothing is being shared there is no watcher, and no loop polls.
 */
final class WorkSharing {
    static final long PATIENCE_NANOS = 50_000;
    // While tasks come and go the watcher stays on, since each new wake-up would cost the busy loop a system call.
    private static final long LINGER_NANOS = 250_000;

    private final Supplier<List<Loop>> loops;
    private final AtomicReference<@Nullable Member> watcher = new AtomicReference<>();

    WorkSharing(Supplier<List<Loop>> loops) {
        this.loops = loops;
    }

    Member newMember(Loop loop) {
        return new Member(loop);
    }

    private void recruit() {
        if (watcher.get() != null) {
            return;
        }
        for (Loop loop : loops.get()) {
            if (loop.sharing.idle) {
                // A task, not a bare wake-up, which a loop that is just about to park would miss.
                if (!watcher.compareAndSet(null, loop.sharing) || loop.inbox.offer(() -> {})) {
                    return;
                }
                watcher.compareAndSet(loop.sharing, null);
            }
        }
    }

    /** One loop's part. */
    final class Member {
        private final Loop loop;
        private final UnstartedTasks unstarted;
        private volatile boolean idle;
        private long offersSeen;

        private Member(Loop loop) {
            this.loop = loop;
            unstarted = new UnstartedTasks(loop::post);
        }

        /** Any thread. */
        boolean offer(Runnable task) {
            int waiting = unstarted.add(task);
            // Behind an earlier task there is a watcher already, or no idle loop.
            if (waiting == 1) {
                recruit();
            }
            return waiting > 0;
        }

        /** The loop is about to run tasks, so it cannot watch. */
        void busy() {
            if (idle) {
                idle = false;
            }
            if (watcher.get() == this) {
                resign();
            }
        }

        /** The loop has no task. Queues one of another loop's if that is overdue, or returns how long it may wait. */
        long idle(long now) {
            if (!idle) {
                idle = true;
            }
            List<Loop> all = loops.get();
            if (all.size() < 2 || !loop.lifecycle().isRunning()) {
                busy();
                return Driver.FOREVER;
            }
            long offers = 0;
            boolean waiting = false;
            for (int i = 0; i < all.size(); i++) {
                UnstartedTasks theirs = all.get(i).sharing.unstarted;
                offers += theirs.offers();
                if (theirs != unstarted && !theirs.isEmpty()) {
                    if (theirs.pollOverdue(now) instanceof Runnable task) {
                        loop.counters.tasksTaken++;
                        loop.tasks.add(task);
                        return 0;
                    }
                    waiting = true;
                }
            }
            boolean active = offers != offersSeen;
            offersSeen = offers;
            if (watcher.get() != this && !(waiting && watcher.compareAndSet(null, this))) {
                return Driver.FOREVER;
            } else if (waiting || active) {
                return waiting ? PATIENCE_NANOS : LINGER_NANOS;
            }
            resign();
            return Driver.FOREVER;
        }

        // An offer that still saw this watcher woke nobody, so look once more afterwards.
        private void resign() {
            watcher.set(null);
            for (Loop other : loops.get()) {
                if (!other.sharing.unstarted.isEmpty()) {
                    recruit();
                    return;
                }
            }
        }
    }
}
