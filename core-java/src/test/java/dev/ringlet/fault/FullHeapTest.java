package dev.ringlet.fault;

import static java.util.concurrent.TimeUnit.HOURS;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import dev.ringlet.threads.BlockingPool;
import dev.ringlet.threads.PoolTask;
import dev.ringlet.threads.RuntimeThreads;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A process that runs out of heap while it starts timers or threads. */
@OnDrivers
class FullHeapTest extends RingTest {
    @ParameterizedTest
    @ValueSource(strings = {"bytes", "timers"})
    void aLoopOutlivesAFullHeap(String filler) throws Exception {
        String printed = new ChildJvm().on(setup).with("-Xmx24m").run(Child.class, filler);
        assertTrue(printed.contains("timer fired, loop ended") && !printed.contains("has failed"), printed);
    }

    @Test
    void theBlockingPoolOutlivesAFullHeap() throws Exception {
        String printed = new ChildJvm().on(setup).with("-Xmx12m").run(PoolChild.class);
        assertTrue(printed.contains("every call ran"), printed);
    }

    /** Starts a pool's first thread with less and less room, so that each of its allocations fails once. */
    static final class PoolChild {
        private static volatile Object ballast;

        @SuppressWarnings("UnusedVariable") // Only the room that it takes matters.
        private static volatile byte[] room;

        public static void main(String[] arguments) throws Exception {
            for (int roomBytes = 2400; roomBytes > 0; roomBytes -= 160) {
                var pool = new BlockingPool(new RuntimeThreads("full"), 2, 2);
                var ran = new Semaphore(0);
                PoolTask first = PoolTask.of(() -> {});
                room = new byte[roomBytes];
                if (roomBytes < 2400) {
                    fillHeap();
                }
                room = null;
                try {
                    pool.loopCalls.submit(first);
                } catch (OutOfMemoryError refused) {
                    // The caller has learnt of it, which is all that can be asked.
                }
                LockSupport.parkNanos(10_000_000);
                ballast = null;
                pool.loopCalls.submit(PoolTask.of(ran::release));
                ran.acquire();
                pool.shutdown().get(1, MINUTES);
            }
            System.out.println("every call ran");
        }

        private static void fillHeap() {
            for (int length = 1 << 16; length > 0; length >>= 8) {
                try {
                    while (true) {
                        Object[] link = new Object[length];
                        link[0] = ballast;
                        ballast = link;
                    }
                } catch (OutOfMemoryError full) {
                    // Smaller pieces may still fit.
                }
            }
        }
    }

    static final class Child {
        // Most of the heap, so that there is room for the close once it is dropped.
        private static volatile Object ballast = new byte[15][1 << 20];
        private static volatile Object crumbs;
        private static volatile boolean full;
        private static volatile Future<?> dueMeanwhile;
        private static volatile List<Future<?>> queued;

        public static void main(String[] arguments) throws Exception {
            boolean withTimers = arguments[0].equals("timers");
            EventLoop loop = RingRuntime.builder()
                    .loops(1)
                    .daemon(true)
                    .jmx(false)
                    .build()
                    .next();
            Callable<Integer> task = () -> 1;
            // A class whose initialisation meets a full heap is lost for good, so use them all first.
            loop.submit(() -> loop.schedule(task, 1, HOURS).cancel(false)).get();
            loop.schedule(task, 1, MILLISECONDS).get();
            LockSupport.parkNanos(1_000_000);
            Runnable fill = () -> {
                dueMeanwhile = loop.schedule(task, 1, MILLISECONDS);
                try {
                    for (int i = 0; withTimers || i < 1000; i++) {
                        var _ = loop.schedule(task, 1, HOURS);
                    }
                    while (true) {
                        ballast = new Object[] {ballast};
                    }
                } catch (OutOfMemoryError e) {
                    full = true;
                }
            };
            // The collector may find a little more room after an error.
            Runnable topUp = () -> {
                while (full && ballast != null) {
                    crumbs = new Object[] {crumbs};
                }
            };
            // All fall due in one turn, so half of them have left the wheel and are queued when the heap fills.
            loop.execute(() -> {
                queued = IntStream.range(0, 40)
                        .<Future<?>>mapToObj(i -> loop.schedule(i == 20 ? fill : topUp, 1, MILLISECONDS))
                        .toList();
                LockSupport.parkNanos(5_000_000);
            });
            while (!full) {
                LockSupport.parkNanos(10_000_000);
            }
            LockSupport.parkNanos(300_000_000);
            ballast = null;
            Object fired = loop.schedule(task, 1, MILLISECONDS).get(1, MINUTES);
            boolean kept = dueMeanwhile.isDone() && queued.stream().allMatch(Future::isDone);
            loop.shutdown();
            if (fired.equals(1) && kept && loop.awaitTermination(1, MINUTES)) {
                System.out.println("timer fired, loop ended");
            }
        }
    }
}
