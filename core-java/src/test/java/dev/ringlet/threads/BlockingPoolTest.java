package dev.ringlet.threads;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.RingRuntime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class BlockingPoolTest {
    private static final int THREADS = 8;

    private final BlockingPool pool = new BlockingPool(new RuntimeThreads("pool-test"), THREADS, 2);

    @AfterEach
    void everyThreadEnds() throws InterruptedException {
        pool.shutdown();
        for (Thread thread : pool.threads()) {
            assertTrue(thread.join(Duration.ofSeconds(20)));
        }
    }

    @Test
    void callsThatBlockAllRunAtOnceAndTheRestAreBounded() throws InterruptedException {
        var release = new Semaphore(0);
        var begun = new Semaphore(0);
        for (int i = 0; i < THREADS + 2; i++) {
            pool.execute(() -> {
                begun.release();
                release.acquireUninterruptibly();
            });
        }
        assertThrows(RejectedExecutionException.class, () -> pool.execute(() -> {}));
        assertTrue(begun.tryAcquire(THREADS, 20, SECONDS));
        assertEquals(List.of(THREADS, 2, 1L), List.of(pool.running(), pool.waiting(), pool.refused()));
        release.release(THREADS + 2);
        assertTrue(begun.tryAcquire(2, 20, SECONDS));
    }

    @Test
    void noWakeUpIsLostInBurstsOfCallsThatWaitForEachOther() throws InterruptedException {
        var random = new Random(1);
        for (int round = 0; round < 2_000; round++) {
            int count = 1 + random.nextInt(THREADS / 2);
            var all = new CountDownLatch(count);
            var done = new Semaphore(0);
            for (int i = 0; i < count; i++) {
                pool.execute(() -> {
                    all.countDown();
                    if (await(all)) {
                        done.release();
                    }
                });
            }
            assertTrue(done.tryAcquire(count, 20, SECONDS), "round " + round);
            while (pool.running() > 0) {
                Thread.onSpinWait();
            }
        }
    }

    @Test
    void callsInARowUseOneThreadAndLeaveNoInterruptBehind() throws Exception {
        for (int i = 1; i <= 50; i++) {
            var wasInterrupted = new CompletableFuture<Boolean>();
            pool.execute(() -> {
                wasInterrupted.complete(Thread.currentThread().isInterrupted());
                Thread.currentThread().interrupt();
            });
            assertFalse(wasInterrupted.get(20, SECONDS));
            while (pool.completed() < i) {
                Thread.onSpinWait();
            }
        }
        assertEquals(1, pool.threads().size());
    }

    @Test
    void callsStartWhileTheLoopThatMadeThemIsHeld() throws Exception {
        try (var runtime = RingRuntime.builder().loops(1).build()) {
            var loop = runtime.next();
            for (int round = 0; round < 20; round++) {
                var all = new CountDownLatch(3);
                var calls = new ArrayList<CompletableFuture<Boolean>>();
                assertTrue(loop.submit(() -> {
                            for (int i = 0; i < 3; i++) {
                                calls.add(loop.callBlockingAsync(() -> {
                                    all.countDown();
                                    return await(all);
                                }));
                            }
                            return await(all);
                        })
                        .get());
                calls.forEach(call -> assertTrue(call.join()));
            }
        }
    }

    private static boolean await(CountDownLatch latch) {
        try {
            return latch.await(20, SECONDS);
        } catch (InterruptedException e) {
            throw new AssertionError(e);
        }
    }
}
