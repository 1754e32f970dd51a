package dev.ringlet.fault;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.Logs;
import dev.ringlet.testing.Setup;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** A runtime ends when it is told to, not before, and leaves nothing behind. */
@ParameterizedClass
@MethodSource("dev.ringlet.testing.Setup#drivers")
class EndingTest {
    @Parameter
    Setup setup;

    @ParameterizedTest
    @CsvSource({"loop,close", "loop,shutdown", "pool,close", "executor,close"})
    void aHookDoesNotWaitForTheTaskThatExits(String from, String hook) throws Exception {
        String output = new ChildJvm().on(setup).run(Endings.class, "exit", from, hook);
        assertTrue(output.contains("hook returned"), output);
    }

    @Test
    void shutdownKeepsItsBoundBesideATaskThatBlocks() throws Exception {
        var entered = new Semaphore(0);
        var release = new Semaphore(0);
        try (Logs logs = new Logs();
                RingRuntime runtime = setup.builder().build()) {
            EventLoop held = runtime.next();
            held.execute(() -> {
                entered.release();
                release.acquireUninterruptibly();
            });
            entered.acquire();
            runtime.shutdown(Duration.ofMillis(10));
            assertFalse(held.isTerminated());
            release.release();
            assertEquals(1, logs.matching("tasks still hold").size());
            Await.that("the loop ends", held::isTerminated);
        }
    }

    @Test
    void classLoadersAreCollected() throws Exception {
        String output = new ChildJvm().on(setup).run(Endings.class, "unload");
        assertTrue(output.contains("collected 5"), output);
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void loopsOutliveAFailureThatCannotBeReported() throws Exception {
        String output = new ChildJvm()
                .under("prlimit", "--nofile=256")
                .on(setup)
                .with("-Dringlet.loops=2")
                .run(Endings.class, "descriptors");
        assertTrue(output.contains("alive: [true, true]"), output);
    }
}
