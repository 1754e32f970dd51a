package dev.ringlet.threads;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.RingRuntime;
import dev.ringlet.testing.Await;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class BlockingPoolTest {
    private static final int THREADS = 8;

    private final BlockingPool pool = new BlockingPool(new RuntimeThreads("pool-test"), THREADS, 2);

    @AfterEach
    void everyThreadEnds() throws InterruptedException {
        Await.get(pool.shutdown());
        for (Thread thread : pool.threads()) {
            assertTrue(thread.join(Duration.ofSeconds(20)));
        }
    }

    @Test
    void callsThatBlockAllRunAtOnceAndTheRestAreBounded() throws InterruptedException {
        var release = new Semaphore(0);
        var begun = new Semaphore(0);
        for (int i = 0; i < THREADS + 2; i++) {
            execute(() -> {
                begun.release();
                release.acquireUninterruptibly();
            });
        }
        assertThrows(RejectedExecutionException.class, () -> execute(() -> {}));
        assertTrue(begun.tryAcquire(THREADS, 20, SECONDS));
        assertEquals(List.of(THREADS, 2, 1L), pool.read(calls -> List.of(calls.running, calls.waiting, calls.refused)));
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
                execute(() -> {
                    all.countDown();
                    if (await(all)) {
                        done.release();
                    }
                });
            }
            assertTrue(done.tryAcquire(count, 20, SECONDS), "round " + round);
            while (pool.read(calls -> calls.running) > 0) {
                Thread.onSpinWait();
            }
        }
    }

    @Test
    void callsInARowUseOneThreadAndLeaveNoInterruptBehind() throws Exception {
        for (int i = 1; i <= 50; i++) {
            var wasInterrupted = new CompletableFuture<Boolean>();
            execute(() -> {
                wasInterrupted.complete(Thread.currentThread().isInterrupted());
                Thread.currentThread().interrupt();
            });
            assertFalse(wasInterrupted.get(20, SECONDS));
            while (pool.read(calls -> calls.completed) < i) {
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

    @Test
    void aCallThatBlocksAfterManyQuickOnesHoldsUpNoOther() throws InterruptedException {
        var queue = new CallQueue(pool, "mixed", THREADS, Integer.MAX_VALUE, "");
        for (int round = 0; round < 200; round++) {
            var done = new Semaphore(0);
            for (int i = 0; i < 500; i++) {
                queue.submit(PoolTask.of(done::release));
            }
            var all = new CountDownLatch(3);
            for (int i = 0; i < 3; i++) {
                queue.submit(PoolTask.of(() -> {
                    all.countDown();
                    done.release(await(all) ? 1 : 0);
                }));
            }
            assertTrue(done.tryAcquire(503, 20, SECONDS), "round " + round);
        }
    }

    @Test
    void resultsAreBatchedOnlyWhileCallsQueueAndEndOften() throws InterruptedException {
        var queue = new CallQueue(pool, "busy", 64, Integer.MAX_VALUE, "");
        var batched = new AtomicInteger();
        var done = new Semaphore(0);
        Runnable call = () -> {
            LockSupport.parkNanos(1_000_000);
            batched.addAndGet(BlockingPool.batchesResults() ? 1 : 0);
            done.release();
        };
        for (int i = 0; i < 20; i++) {
            queue.submit(PoolTask.of(call));
            done.acquire();
            Await.that("the call has ended", () -> queue.read(calls -> calls.running) == 0);
        }
        assertEquals(0, batched.get());
        for (int i = 0; i < 5000; i++) {
            queue.submit(PoolTask.of(call));
        }
        done.acquire(5000);
        assertTrue(batched.get() > 0);
    }

    @Test
    void noThreadWakesOnceTheCallsHaveEnded() throws InterruptedException {
        var queue = new CallQueue(pool, "burst", THREADS, Integer.MAX_VALUE, "");
        var done = new Semaphore(0);
        for (int i = 0; i < 1000; i++) {
            queue.submit(PoolTask.of(done::release));
        }
        done.acquire(1000);
        LongSupplier sleeps = () -> pool.threads().stream()
                .mapToLong(thread -> ManagementFactory.getThreadMXBean()
                        .getThreadInfo(thread.threadId())
                        .getWaitedCount())
                .sum();
        Await.that("the threads sleep", () -> {
            long before = sleeps.getAsLong();
            LockSupport.parkNanos(100_000_000);
            return sleeps.getAsLong() == before;
        });
    }

    private void execute(Runnable work) {
        pool.loopCalls.submit(PoolTask.of(work));
    }

    private static boolean await(CountDownLatch latch) {
        try {
            return latch.await(20, SECONDS);
        } catch (InterruptedException e) {
            throw new AssertionError(e);
        }
    }
}
