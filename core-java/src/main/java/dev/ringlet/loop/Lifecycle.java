package dev.ringlet.loop;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The phases of a loop's end. It closes what it holds, or retires and leaves that to {@link HandOver}. Methods belong to the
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

    private final Loop loop;
    private final Set<LoopResource> resources = new LinkedHashSet<>();
    private final Set<LoopResource> unjoined = ConcurrentHashMap.newKeySet();
    private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();
    private volatile boolean shutdown;
    private volatile boolean refusesUnjoined;
    private boolean ending;
    private Phase phase = Phase.RUNNING;
    private long unwindDeadline;

    Lifecycle(Loop loop) {
        this.loop = loop;
    }

    /** Closes the loop after the tasks that it has accepted. If it has retired, its successor closes. Any thread. */
    public void shutdown() {
        announceShutdown();
        loop.group().withdraw(loop);
        loop.postToInbox(this::beginClosing);
    }

    /** Refuses new work. {@link #shutdown} must follow. Any thread. */
    public void announceShutdown() {
        loop.tasks.closeLocalAccess();
        shutdown = true;
    }

    /** Ends a loop that cannot go on, so that nobody waits for it. What it holds stays open. */
    public void abandon() {
        try {
            announceShutdown();
            loop.group().withdraw(loop);
            loop.seal();
        } finally {
            ended.complete(null);
        }
    }

    /** Hands everything to another loop of the group, which must have withdrawn this one. Any thread. */
    void retire() {
        loop.inbox.offer(() -> {
            if (phase == Phase.RUNNING) {
                phase = Phase.RETIRING;
                joinAll();
                List.copyOf(resources).forEach(LoopResource::suspend);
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

    /** Runs a task once the loop, which takes no more, has done its last. Returns false if that is so now. Any thread. */
    public boolean runAtEnd(Runnable task) {
        if (ended.isDone()) {
            return false;
        }
        var _ = ended.thenRun(() -> {
            try {
                task.run();
            } catch (Throwable e) {
                loop.report(e);
            }
        });
        return true;
    }

    /** Whether the loop is past its last turn, so that a new resource would get no I/O done. */
    public boolean isEnding() {
        return ending;
    }

    public boolean isRetiring() {
        return phase == Phase.RETIRING;
    }

    boolean isClosing() {
        return phase == Phase.CLOSING;
    }

    public void add(LoopResource resource) {
        resources.add(resource);
    }

    public void remove(LoopResource resource) {
        resources.remove(resource);
    }

    /**
     * Notes a resource that was opened without the loop, which must still close it or hand it on. Returns false if it may
     * be too late for that. Any thread.
     */
    public boolean addUnjoined(LoopResource resource) {
        unjoined.add(resource);
        return !refusesUnjoined && !shutdown;
    }

    /** Any thread. */
    public void removeUnjoined(LoopResource resource) {
        unjoined.remove(resource);
    }

    private void joinAll() {
        refusesUnjoined = true;
        unjoined.forEach(LoopResource::joinLoop);
    }

    private void beginClosing() {
        Loop live = loop.live();
        if (live != loop) {
            live.lifecycle().shutdown();
        } else if (phase != Phase.CLOSING) {
            phase = Phase.CLOSING;
            unwindDeadline = loop.nowNanos() + UNWIND_NANOS;
            try {
                abortTimers(loop.timers.wheel.close());
            } finally {
                joinAll();
                List.copyOf(resources).forEach(LoopResource::beginClose);
            }
        }
    }

    private void abortTimers(List<LoopTimer> timers) {
        // One task for all, since a loop may be closing because its timers have filled the heap.
        loop.tasks.add(() -> {
            for (LoopTimer timer : timers) {
                loop.refillBudget();
                try {
                    timer.aborted();
                } catch (Throwable e) {
                    loop.report(e);
                }
            }
        });
    }

    boolean isReadyToEnd() {
        return switch (phase) {
            case RUNNING -> false;
            case RETIRING -> !shutdown && resources.stream().allMatch(LoopResource::isQuiet);
            case CLOSING -> resources.isEmpty() && (loop.queuedTasks() == 0 || loop.nowNanos() >= unwindDeadline);
        };
    }

    void endIfReady() {
        if (!isReadyToEnd()) {
            return;
        }
        if (phase == Phase.RETIRING && loop.group().loops().isEmpty()) {
            shutdown();
            return;
        }
        ending = true;
        List<LoopTimer> timers = loop.timers.wheel.close();
        if (phase == Phase.RETIRING) {
            loop.handOver.run(List.copyOf(resources), timers);
        } else {
            loop.seal();
        }
        // After the seal, since until then it could be given a role again.
        loop.worker.busy();
        if (loop.group().isShutdown()) {
            loop.group().sharing.drainTo(loop.tasks::add);
        }
        if (loop.live() == loop) {
            shutdown = true;
            phase = Phase.CLOSING;
            abortTimers(timers);
            List.copyOf(resources).forEach(resource -> resource.moveTo(null));
        }
        loop.runAll();
        try {
            loop.driver().close();
        } finally {
            ended.complete(null);
        }
    }
}
