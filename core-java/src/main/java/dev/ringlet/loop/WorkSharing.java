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
        List<Loop> all = loops.get();
        if (watcher.get() != null || all.size() < 2) {
            return;
        }
        for (Loop loop : all) {
            Member member = loop.sharing;
            if (member.idle) {
                // Whoever holds the post, or has resigned from it, sees to the tasks that wait.
                if (!watcher.compareAndSet(null, member) || member.wake() || !watcher.compareAndSet(member, null)) {
                    return;
                }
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

        /** Returns false if the loop has ended, or has become busy and so may not have seen that it was recruited. */
        private boolean wake() {
            // A task, not a bare wake-up, which a loop that is just about to park would miss.
            return idle && loop.inbox.offer(() -> {});
        }

        /** The loop has work, so it cannot watch. */
        void busy() {
            if (idle) {
                idle = false;
            }
            if (watcher.get() == this) {
                resign();
            }
        }

        /** The loop has no task. Queues some of another loop's if they are overdue, or returns how long it may wait. */
        long idle(long now) {
            if (!idle) {
                idle = true;
            }
            List<Loop> all = loops.get();
            if (!loop.lifecycle().isRunning()) {
                busy();
                return Driver.FOREVER;
            }
            long offers = 0;
            boolean waiting = false;
            for (int i = 0; i < all.size(); i++) {
                UnstartedTasks theirs = all.get(i).sharing.unstarted;
                offers += theirs.offers();
                if (theirs != unstarted && !theirs.isEmpty()) {
                    List<Runnable> taken = theirs.takeOverdue(now);
                    if (!taken.isEmpty()) {
                        adopt(taken);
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

        // The first runs next. The others stay on offer, since it may be a long one.
        private void adopt(List<Runnable> taken) {
            loop.counters.tasksTaken += taken.size();
            loop.tasks.add(taken.getFirst());
            taken.subList(1, taken.size()).forEach(this::offer);
        }

        // An offer that still saw this watcher woke nobody, so look once more afterwards.
        private void resign() {
            watcher.compareAndSet(this, null);
            for (Loop other : loops.get()) {
                if (!other.sharing.unstarted.isEmpty()) {
                    recruit();
                    return;
                }
            }
        }
    }
}
