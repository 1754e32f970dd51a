package dev.ringlet.loop;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.monitoring.Watchdog;
import dev.ringlet.testing.Logs;
import dev.ringlet.testing.RingTest;
import dev.ringlet.threads.RuntimeThreads;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

class StuckInKernelTest {
    @Test
    void theWatchdogReportsALoopThatSleepsInsideASubmission() throws Exception {
        LoopGroup group = SleepingDriver.newGroup();
        Watchdog watchdog = new Watchdog(new RuntimeThreads("stuck"), group, 20_000_000);
        CompletableFuture<Loop> started = new CompletableFuture<>();
        CompletableFuture<Void> done = new CompletableFuture<>();
        Future<?> driving = RingTest.inBackground(() -> {
            Loop loop = new Loop("stuck loop", Loop.Kind.ORDINARY, group, (_, _) -> new SleepingDriver() {
                @Override
                public boolean isSubmitting() {
                    return true;
                }
            });
            group.add(loop);
            started.complete(loop);
            loop.drive(done::isDone);
            return null;
        });
        Loop loop = get(started);
        try (Logs logs = new Logs()) {
            watchdog.loopAdded();
            assertEquals(
                    1,
                    logs.take("A request in the kernel has held stuck loop", 1).size());
            assertTrue(loop.waitingSinceNanos() >= 0);
        } finally {
            done.complete(null);
            loop.post(() -> {});
            watchdog.stop();
            get(driving);
        }
    }
}
