package dev.ringlet;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Race;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Threads;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

@OnDrivers
class EventLoopTest extends RingTest {
    /** Holds the loop until it is released or interrupted. The future tells which. */
    private Future<Boolean> hold(Semaphore gate) {
        Future<Boolean> interrupted = loop.submit(() -> {
            try {
                gate.acquire();
                return false;
            } catch (InterruptedException e) {
                return true;
            }
        });
        Await.that("the loop is held", gate::hasQueuedThreads);
        return interrupted;
    }

    @Test
    void aLoopDoesNotKeepTheThreadLocalsOfItsCreator() throws Exception {
        InheritableThreadLocal<String> request = new InheritableThreadLocal<>();
        request.set("first");
        try (RingRuntime own = setup.builder().loops(1).build()) {
            assertNull(get(own.next().submit(request::get)));
        }
    }

    @Test
    void tasksRunInOrderOnTheLoop() throws Exception {
        List<Integer> order = new ArrayList<>();
        for (int i = 0; i < 5000; i++) {
            int value = i;
            if (i % 3 == 0) {
                var _ = loop.schedule(() -> order.add(value), 0, TimeUnit.SECONDS);
            } else {
                loop.execute(() -> order.add(value));
            }
        }
        assertTrue(get(loop.submit(() -> loop.inEventLoop() && EventLoop.current() == loop)));
        assertFalse(loop.inEventLoop());
        assertEquals(IntStream.range(0, 5000).boxed().toList(), order);
        assertEquals(2, loop.<Integer>invokeAny(List.of(() -> Integer.parseInt("x"), () -> 2)));
        assertEquals(1, loop.<Integer>invokeAll(List.of(() -> 1)).getFirst().resultNow());
        assertThrows(NullPointerException.class, () -> loop.execute(null));
    }

    @Test
    void periodicTasksRepeatUntilTheyThrowOrAreCancelled() {
        List<Long> starts = new CopyOnWriteArrayList<>();
        long begin = System.nanoTime();
        Runnable fifthFails = () -> {
            starts.add(System.nanoTime());
            if (starts.size() == 5) {
                throw new IllegalStateException("fifth");
            }
        };
        failure(IllegalStateException.class, loop.scheduleAtFixedRate(fifthFails, 0, 3, TimeUnit.MILLISECONDS));
        IntStream.range(0, 5).forEach(i -> assertTrue(starts.get(i) - begin >= i * 3_000_000L));

        starts.clear();
        failure(IllegalStateException.class, loop.scheduleWithFixedDelay(fifthFails, 0, 3, TimeUnit.MILLISECONDS));
        IntStream.range(1, 5).forEach(i -> assertTrue(starts.get(i) - starts.get(i - 1) >= 3_000_000));

        AtomicInteger runs = new AtomicInteger();
        ScheduledFuture<?> endless = loop.scheduleAtFixedRate(runs::incrementAndGet, 0, 1, TimeUnit.NANOSECONDS);
        Await.that("it repeats", () -> runs.get() > 3);
        assertTrue(endless.cancel(false));
        Await.asleep(loop);
        assertEquals(0, loop.snapshot().pendingTimers());
        assertThrows(IllegalArgumentException.class, () -> loop.scheduleAtFixedRate(() -> {}, 0, 0, TimeUnit.DAYS));
    }

    @Test
    void scheduledFuturesOrderByTheirTime() {
        ScheduledFuture<?> later = loop.schedule(() -> {}, 2, TimeUnit.HOURS);
        ScheduledFuture<?> sooner = loop.schedule(() -> {}, 1, TimeUnit.HOURS);
        assertTrue(sooner.compareTo(later) < 0);
        assertEquals(1, later.getDelay(TimeUnit.HOURS));
    }

    @Test
    void cancellingARunningTaskInterruptsItAlone() {
        Future<Boolean> held = hold(new Semaphore(0));
        Future<Boolean> next = loop.submit(() -> Thread.currentThread().isInterrupted());
        assertTrue(held.cancel(true));
        assertFalse(get(next));
    }

    @Test
    void shutdownRunsWhatWasAcceptedAndLeavesTheOtherLoops() throws Exception {
        Semaphore gate = new Semaphore(0);
        Future<Boolean> held = hold(gate);
        Future<Integer> queued = loop.submit(() -> 1);
        Future<?> delayed = loop.schedule(() -> {}, 1, TimeUnit.DAYS);
        loop.shutdown();
        assertTrue(loop.isShutdown());
        assertFalse(loop.awaitTermination(1, TimeUnit.MILLISECONDS));
        assertThrows(RejectedExecutionException.class, () -> loop.execute(() -> {}));
        assertThrows(RejectedExecutionException.class, () -> loop.schedule(() -> {}, 1, TimeUnit.DAYS));
        gate.release();
        assertTrue(loop.awaitTermination(Long.MAX_VALUE, TimeUnit.DAYS));
        assertTrue(loop.isTerminated() && !held.resultNow() && queued.resultNow() == 1 && delayed.isCancelled());
        assertEquals(List.of(1), get(runtime.onEveryLoopAsync(EventLoop::index)));
    }

    @Test
    void shutdownNowInterruptsAndReturnsWhatNeverRan() throws Exception {
        IoFuture<BufResult<IoBuffer>> read = link().stream().readAsync(buffer(1));
        Future<?> delayed = loop.schedule(() -> {}, 1, TimeUnit.DAYS);
        Future<Boolean> held = hold(new Semaphore(0));
        AtomicBoolean ran = new AtomicBoolean();
        Runnable queued = () -> ran.set(true);
        loop.execute(queued);
        assertEquals(List.of(queued, delayed), loop.shutdownNow());
        loop.close();
        assertTrue(held.resultNow());
        assertFalse(ran.get());
        assertInstanceOf(ClosedChannelException.class, get(read).error());
    }

    @Test
    void aTurnEndsAtItsTaskCountOrItsTimeSlice() {
        restart(builder -> builder.turnLimit(10, Duration.ofDays(1)));
        assertEquals(10, turnsFor(100, () -> {}));
        restart(builder -> builder.turnLimit(1000, Duration.ofMillis(1)));
        assertTrue(turnsFor(10, () -> Threads.spin(1_100_000)) >= 9);
    }

    private long turnsFor(int count, Runnable task) {
        get(loop.submit(() -> {
            // As slow as the others, since after a quick task the loop runs two before it looks at the clock.
            task.run();
            IntStream.range(0, count).forEach(_ -> loop.execute(task));
        }));
        Await.asleep(loop);
        return loop.snapshot().boundedTurns();
    }

    @Test
    void anEagerLoopSubmitsBeforeItsTurnEnds() throws Exception {
        restart(builder -> builder.eagerSubmit(true));
        Link link = link();
        assertEquals((int) 'x', get(loop.submit(() -> {
            link.stream().submitWrite(buffer("x"), (_, _) -> {});
            return link.in().read();
        })));
    }

    @Test
    void aSpinningLoopParksInTheEndAndAPollingOneNever() {
        restart(builder -> builder.loops(1).spin(Duration.ofMillis(20)));
        get(loop.submit(() -> {}));
        Await.asleep(loop);
        restart(builder -> builder.loops(1).busyPoll(true));
        Await.that("it keeps turning with nothing to do", () -> loop.snapshot().turns() > 100_000);
        assertEquals(1, get(loop.schedule(() -> 1, 1, TimeUnit.MILLISECONDS)));
    }

    @Test
    void eachLoopHasItsOwnLocal() {
        LoopLocal<StringBuilder> local = new LoopLocal<>(owner -> new StringBuilder().append(owner.index()));
        get(loop.submit(() -> local.get().append("!")));
        assertEquals(
                List.of("0!", "1"),
                get(runtime.onEveryLoopAsync(_ -> local.get().toString())));
        assertThrows(IllegalStateException.class, local::get);
        failure(ArithmeticException.class, runtime.onEveryLoopAsync(each -> 1 / each.index()));
    }

    @Test
    void retiringLosesNoTaskOrTimerAndKeepsTheirOrder() throws Exception {
        Future<EventLoop> timer = loop.schedule(EventLoop::current, 300, TimeUnit.MILLISECONDS);
        ScheduledFuture<?> distant = loop.schedule(() -> {}, 1, TimeUnit.DAYS);
        Semaphore gate = new Semaphore(0);
        IoFuture<Integer> blocking = loop.callBlockingAsync(() -> {
            gate.acquire();
            return 7;
        });
        AtomicBoolean stop = new AtomicBoolean();
        long[] next = {0};
        Future<Long> submitted = inBackground(() -> {
            long count = 0;
            for (; !stop.get(); count++) {
                long expected = count;
                loop.execute(() -> assertEquals(expected, next[0]++));
                if (count % 1000 == 0) {
                    get(loop.submit(() -> {}));
                }
            }
            return count;
        });
        for (int i = 0; i < 5; i++) {
            get(runtime.retireLoopAsync(get(loop.submit(EventLoop::current))));
            runtime.addLoop();
        }
        stop.set(true);
        gate.release();
        assertEquals(get(submitted), get(loop.submit(() -> next[0])));
        assertEquals(7, get(blocking));
        assertNotNull(get(timer));
        assertTrue(get(loop.submit(loop::inEventLoop)) && !loop.isShutdown() && distant.cancel(false));
        assertThrows(IllegalArgumentException.class, () -> runtime.retireLoopAsync(loop));
        get(runtime.retireLoopAsync(runtime.next()));
        assertThrows(IllegalStateException.class, () -> runtime.retireLoopAsync(runtime.next()));
    }

    @Test
    void aRaceCancelsItsLosersAndWaitsForTheirBuffers() throws Exception {
        Link quiet = link();
        Link talking = link();
        IoBuffer unused = buffer(1);
        List<IoFuture<?>> racers =
                List.of(quiet.stream().readAsync(unused), talking.stream().readAsync(buffer(1)));
        IoFuture<Integer> race = Race.firstAsync(racers);
        talking.send("x");
        assertEquals(1, get(race));
        assertTrue(racers.getFirst().isCancelled() && !unused.isLent());
        IoFuture<Integer> timed = Race.firstAsync(List.of(quiet.stream().readAsync(unused)));
        failure(TimeoutException.class, timed.withDeadline(Duration.ofMillis(1)));
        assertFalse(unused.isLent());
    }
}
