package dev.ringlet;

import dev.ringlet.io.internal.Background;
import dev.ringlet.io.internal.Settings;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/**
 * One shutdown of a runtime: its servers drain, and then its loops close. Each step has a deadline that no loop has to
 * keep, since a task may hold any of them. The grace counts from the making of this object.
 */
final class GracefulShutdown {
    private static final long CLOSING_NANOS = 1_000_000_000;

    private final LoopThreads threads;
    private final boolean closesLoops;
    private final Duration grace;
    private final CloseWait draining;
    private final CloseWait closing;

    GracefulShutdown(RingRuntime runtime, Duration grace) {
        threads = runtime.threads;
        closesLoops = !runtime.isShared();
        this.grace = grace;
        CloseWait wait = CloseWait.atMost(threads.group, Settings.nanos("grace", grace));
        draining = wait.longerBy(CLOSING_NANOS / 2);
        closing = wait.longerBy(CLOSING_NANOS);
    }

    /** Takes the steps on the calling thread, which works even when no other thread can be started. */
    void run() {
        draining.await(drainServers());
        if (closesLoops) {
            warnUnless(threads.close(closing));
        }
    }

    /** Takes the steps without waiting. The future completes after the last. */
    CompletableFuture<?> start() {
        CompletableFuture<Boolean> drained = doneInTime(drainServers(), draining);
        return closesLoops
                ? drained.thenCompose(_ -> doneInTime(threads.shutdown(), closing))
                        .thenAccept(this::warnUnless)
                : drained;
    }

    private CompletableFuture<?> drainServers() {
        return CompletableFuture.allOf(threads.group.services().stream()
                .map(service -> service.drain(grace))
                .toArray(CompletableFuture<?>[]::new));
    }

    private static CompletableFuture<Boolean> doneInTime(CompletableFuture<?> step, CloseWait wait) {
        CompletableFuture<Boolean> inTime = step.handle((_, _) -> true);
        if (!inTime.isDone()) {
            try {
                Runnable disarm = Background.after(wait.nanosLeft(), () -> inTime.complete(false));
                var _ = inTime.thenRun(disarm);
            } catch (OutOfMemoryError noThread) {
                // The step still ends by itself unless a task holds its loop.
            }
        }
        return inTime;
    }

    private void warnUnless(boolean closed) {
        if (!closed) {
            Set<Loop> held = threads.group.alive();
            String rest = held.isEmpty() ? "blocking calls are still running" : "tasks still hold " + held;
            Log.warn("The grace of " + grace + " is over, and " + rest, null);
        }
    }
}
