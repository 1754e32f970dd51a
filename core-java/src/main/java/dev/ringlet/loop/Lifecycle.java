package dev.ringlet.loop;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * How a loop ends: by closing what it holds, or by retiring, which hands it all to another loop. Methods belong to the
 * loop's thread unless they say otherwise.
 */
public final class Lifecycle {
    // Lets cancelled work unwind on its own loop, without waiting for tasks that queue themselves for ever.
    private static final long UNWIND_NANOS = 200_000_000;

    private enum Phase {
        RUNNING,
        RETIRING,
        CLOSING
    }

    volatile @Nullable Loop successor;

    private final Loop loop;
    private final Set<Tenant> tenants = new LinkedHashSet<>();
    private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();
    private final Object handOverLock = new Object();
    private volatile boolean shutdown;
    private Phase phase = Phase.RUNNING;
    private long unwindDeadline;

    Lifecycle(Loop loop) {
        this.loop = loop;
    }

    /** Closes the loop after the tasks that it has accepted. Does nothing to a retired one. Any thread. */
    public void shutdown() {
        shutdown = true;
        loop.group().withdraw(loop);
        loop.inbox.offer(this::beginClosing);
    }

    /** Hands everything to another loop of the group, which must have withdrawn this one. Any thread. */
    void retire() {
        loop.inbox.offer(() -> {
            if (phase == Phase.RUNNING) {
                phase = Phase.RETIRING;
                List.copyOf(tenants).forEach(Tenant::suspend);
            }
        });
    }

    /** Any thread. */
    public boolean isShutdown() {
        return shutdown;
    }

    /** Completes, on the loop's thread, once its driver is closed. Any thread. */
    public CompletableFuture<@Nullable Void> ended() {
        return ended;
    }

    public boolean isRetiring() {
        return phase == Phase.RETIRING;
    }

    boolean isRunning() {
        return phase == Phase.RUNNING;
    }

    boolean isClosing() {
        return phase == Phase.CLOSING;
    }

    public void add(Tenant tenant) {
        tenants.add(tenant);
    }

    public void remove(Tenant tenant) {
        tenants.remove(tenant);
    }

    /** Passes on a task that the sealed inbox refused. Any thread. */
    boolean forward(Runnable task) {
        Loop next = successor;
        if (next == null) {
            synchronized (handOverLock) {
                next = successor;
            }
        }
        // Through the inbox even on the successor's thread, to stay behind the tasks that were handed over.
        return next != null && next.postToInbox(task);
    }

    private void beginClosing() {
        // On the successor's thread if the loop retired first. Nothing is left to close then.
        if (phase != Phase.CLOSING && loop.inLoop()) {
            phase = Phase.CLOSING;
            unwindDeadline = loop.nowNanos() + UNWIND_NANOS;
            abortTimers(loop.wheel.clear());
            List.copyOf(tenants).forEach(Tenant::evict);
        }
    }

    private void abortTimers(List<LoopTimer> timers) {
        timers.forEach(timer -> loop.tasks.add(timer::aborted));
    }

    boolean isReadyToEnd() {
        return switch (phase) {
            case RUNNING -> false;
            case RETIRING -> tenants.stream().allMatch(Tenant::isQuiet);
            case CLOSING -> tenants.isEmpty() && (loop.queuedTasks() == 0 || loop.nowNanos() >= unwindDeadline);
        };
    }

    void endIfReady() {
        if (!isReadyToEnd()) {
            return;
        }
        loop.sharing.busy();
        Loop next = phase == Phase.RETIRING ? loop.group().pick() : null;
        List<LoopTimer> timers = loop.wheel.clear();
        synchronized (handOverLock) {
            loop.seal();
            List<Runnable> tasks = List.copyOf(loop.tasks);
            if (next != null && next.postToInbox(() -> adopt(next.live(), tasks, timers))) {
                loop.tasks.clear();
                successor = next;
            }
        }
        if (successor == null) {
            shutdown = true;
            phase = Phase.CLOSING;
            abortTimers(timers);
        }
        List.copyOf(tenants).forEach(tenant -> tenant.moveTo(successor));
        loop.runBatch(Integer.MAX_VALUE);
        try {
            loop.driver().close();
        } finally {
            ended.complete(null);
        }
    }

    // The tasks go first in the queue: later ones from the same threads may have been drained already.
    private static void adopt(Loop heir, List<Runnable> tasks, List<LoopTimer> timers) {
        tasks.reversed().forEach(heir.tasks::addFirst);
        timers.forEach(timer -> heir.tasks.add(() -> timer.startAt(timer.deadlineNanos())));
    }
}
