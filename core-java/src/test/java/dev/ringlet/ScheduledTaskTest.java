package dev.ringlet;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static java.util.concurrent.TimeUnit.DAYS;
import static java.util.concurrent.TimeUnit.HOURS;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Tasks that the loop's own thread schedules, which take a shorter way than those from outside. */
@OnDrivers
class ScheduledTaskTest extends RingTest {
    private <T> T onLoop(Callable<T> call) {
        return get(loop.submit(call));
    }

    @Test
    void aLongDelayIsReportedAtOnceAndNeverEndsEarly() {
        ScheduledFuture<?> outside = loop.schedule(() -> {}, 2, HOURS);
        long start = System.nanoTime();
        Future<Long> second = onLoop(() -> {
            ScheduledFuture<?> sooner = loop.schedule(() -> {}, 1, HOURS);
            ScheduledFuture<?> later = loop.schedule(() -> {}, Long.MAX_VALUE, DAYS);
            assertTrue(Set.of(59L, 60L).contains(sooner.getDelay(MINUTES)));
            assertTrue(sooner.compareTo(outside) < 0 && outside.compareTo(later) < 0 && later.compareTo(sooner) > 0);
            return loop.schedule(System::nanoTime, 1, SECONDS);
        });
        assertTrue(get(second) - start >= SECONDS.toNanos(1));
    }

    @Test
    void theFutureTellsEachOutcome() {
        ScheduledFuture<?> cancelled = onLoop(() -> loop.schedule(() -> {}, 1, DAYS));
        assertEquals(Future.State.RUNNING, cancelled.state());
        assertThrows(TimeoutException.class, () -> cancelled.get(1, MILLISECONDS));
        Future<?> waiter = inBackground(cancelled::get);
        assertTrue(cancelled.cancel(false));
        failure(CancellationException.class, waiter);

        ScheduledFuture<?> unseen = onLoop(() -> loop.schedule(() -> {}, 1, DAYS));
        assertTrue(unseen.cancel(true) && !unseen.cancel(true) && unseen.isCancelled() && unseen.isDone());
        assertThrows(CancellationException.class, unseen::get);

        ScheduledFuture<Integer> failed = onLoop(() -> loop.schedule(() -> Integer.parseInt("x"), 1, NANOSECONDS));
        assertEquals(failure(NumberFormatException.class, failed), failed.exceptionNow());
        assertFalse(failed.cancel(false));
        assertEquals(0, onLoop(() -> loop.snapshot().pendingTimers()));
        assertThrows(NullPointerException.class, () -> loop.schedule((Callable<?>) null, 1, DAYS));
    }

    @Test
    void cancelsFromOutsideThatRaceTheTimersLeaveNothingBehind() {
        AtomicInteger runs = new AtomicInteger();
        List<ScheduledFuture<Integer>> tasks = onLoop(() -> IntStream.range(0, 5000)
                .mapToObj(i -> loop.schedule(runs::incrementAndGet, 1 + i * 1000L, NANOSECONDS))
                .toList());
        long tooLate =
                tasks.reversed().stream().filter(task -> !task.cancel(false)).count();
        Await.asleep(loop);
        // A cancel also succeeds on a task that is running, so only the others are sure to have run.
        assertTrue(runs.get() >= tooLate);
        assertEquals(
                tasks.size() - tooLate,
                tasks.stream().filter(Future::isCancelled).count());
        assertEquals(List.of(), loop.shutdownNow());
    }

    @Test
    void shutdownNowReturnsThemFromTheWheelAndFromTheQueue() {
        Semaphore never = new Semaphore(0);
        List<Future<Integer>> waiting = onLoop(() -> {
            var _ = loop.schedule(() -> never.tryAcquire(1, DAYS), 1, NANOSECONDS);
            Future<Integer> due = loop.schedule(() -> 1, 1, NANOSECONDS);
            loop.schedule(() -> {}, 1, DAYS).cancel(false);
            List<Future<Integer>> kept = List.of(due, loop.schedule(() -> 1, 1, DAYS));
            Thread.sleep(3);
            return kept;
        });
        Await.that("the loop is held", never::hasQueuedThreads);
        List<Runnable> returned = loop.shutdownNow();
        loop.close();
        assertEquals(2, returned.size());
        assertEquals(Set.copyOf(waiting), Set.copyOf(returned));
        assertTrue(waiting.stream().noneMatch(Future::isDone));
        returned.forEach(Runnable::run);
        waiting.forEach(task -> assertEquals(1, task.resultNow()));
    }

    @Test
    void shutdownCancelsThemAndRefusesMore() {
        Future<?> pending = onLoop(() -> {
            Future<?> task = loop.scheduleAtFixedRate(() -> {}, 1, 1, DAYS);
            loop.shutdown();
            assertThrows(RejectedExecutionException.class, () -> loop.schedule(() -> {}, 1, DAYS));
            return task;
        });
        loop.close();
        assertTrue(pending.isCancelled());
    }

    @Test
    void runningAPeriodicTaskByHandLeavesItsScheduleAlone() {
        ScheduledFuture<?> distant = onLoop(() -> {
                    ScheduledFuture<?> task = loop.scheduleAtFixedRate(() -> {}, 2, 1, DAYS);
                    ((Runnable) task).run();
                    assertEquals(1, loop.snapshot().pendingTimers());
                    return List.of(task);
                })
                .getFirst();
        assertTrue(Set.of(47L, 48L).contains(distant.getDelay(HOURS)));

        Semaphore gate = new Semaphore(0);
        AtomicInteger runs = new AtomicInteger();
        Runnable holdsOnce = () -> {
            if (runs.getAndIncrement() == 0) {
                gate.acquireUninterruptibly();
            }
        };
        ScheduledFuture<?> frequent = loop.scheduleWithFixedDelay(holdsOnce, 1, 1, MILLISECONDS);
        Await.that("the loop is inside it", gate::hasQueuedThreads);
        ((Runnable) frequent).run();
        gate.release();
        Await.that("it goes on", () -> runs.get() > 3);
    }

    @Test
    void theThreadOfARetiredLoopStartsAndCancelsTimersOnItsSuccessor() {
        EventLoop heir = runtime.loops().getLast();
        List<Future<?>> inherited = new ArrayList<>();
        CompletableFuture<Boolean> fired = new CompletableFuture<>();
        loop.execute(() -> {
            IntStream.range(0, 10).forEach(_ -> inherited.add(loop.schedule(() -> {}, 1, DAYS)));
            var _ = runtime.retireLoopAsync(loop).thenRun(() -> {
                Await.that("the timers are adopted", () -> heir.snapshot().pendingTimers() == inherited.size());
                inherited.forEach(task -> task.cancel(false));
                var _ = loop.schedule(() -> fired.complete(heir.inEventLoop()), 1, SECONDS);
            });
        });
        assertTrue(get(fired));
        assertEquals(0, get(heir.submit(() -> heir.snapshot().pendingTimers())));
    }
}
