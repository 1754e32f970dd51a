package dev.ringlet.fault;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.net.TcpStream;
import dev.ringlet.os.Os;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Setup;
import dev.ringlet.testing.Threads;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.lang.ref.WeakReference;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

@OnDrivers
class LivenessTest extends RingTest {
    @Test
    void aMillionHopsBetweenLoopsLoseNoWakeUp() {
        // Each hop costs a sleep and a wake-up, so the oldest kernel's setup, which wakes alike, does fewer.
        int hops = setup.equals(Setup.OLD_KERNEL) ? 50_000 : 1_000_000;
        List<EventLoop> loops = runtime.loops();
        AtomicInteger done = new AtomicInteger();
        loop.execute(new Runnable() {
            @Override
            public void run() {
                int count = done.incrementAndGet();
                if (count < hops) {
                    loops.get(count % 2).execute(this);
                }
            }
        });
        for (int seen = 0; seen < hops; seen = done.get()) {
            int before = seen;
            Await.that("the hops go on after " + before, () -> done.get() >= Math.min(before + 20_000, hops));
        }
    }

    @Test
    void anIdleRuntimeDoesNotWakeOrCountAsWaitingForIo() throws Exception {
        restart(builder -> builder.stallThreshold(Duration.ofMillis(40)));
        var _ = link().stream().readAsync(buffer(1));
        link().stream().submitReceive((_, _) -> {});
        listen().submitAccept((_, _) -> {});
        Await.asleep(loop);
        Supplier<List<Path>> threads = () -> Threads.named(runtime + "-");
        if (has("no_iowait")) {
            // Linux learns a thread's name only when the thread first runs.
            Await.that(
                    "the loops and the watchdog are all there is",
                    () -> threads.get().size() == 3);
        }
        Supplier<List<String>> switches = () -> threads.get().stream()
                .map(thread -> Threads.status(thread, "voluntary_ctxt_switches"))
                .toList();
        Await.that("no thread of the runtime wakes for ten of the watchdog's periods", () -> {
            List<String> before = switches.get();
            LockSupport.parkNanos(100_000_000);
            return before.equals(switches.get());
        });
        if (has("no_iowait")) {
            Await.that("no thread is in iowait", () -> {
                try {
                    return Files.readAllLines(Path.of("/proc/stat")).contains("procs_blocked 0");
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
            });
        }
    }

    @Test
    void whatTasksAndCompletionsThrowIsReportedAndTheLoopLives() throws Exception {
        Link link = link();
        loop.execute(() -> {
            throw new IllegalStateException("task");
        });
        loop.execute(() -> {
            throw new StackOverflowError("error");
        });
        link.stream().submitRead(buffer(1), (_, _) -> {
            throw new OutOfMemoryError("completion");
        });
        link.send("x");
        Set<String> reported = logs.take("Uncaught", 3).stream()
                .map(entry -> entry.getThrown().getMessage())
                .collect(Collectors.toSet());
        assertEquals(Set.of("task", "error", "completion"), reported);
        Runnable throwing = () -> {
            throw new AssertionError("timer");
        };
        assertMentions(failure(AssertionError.class, loop.schedule(throwing, 1, TimeUnit.MILLISECONDS)), "timer");
        link.stream().submitClose((_, _) -> throwing.run());
        logs.take("Uncaught", 1);
        settle();
    }

    @Test
    void anInterruptNeitherStopsTheLoopNorMakesItSpin() throws Exception {
        Link link = link();
        IoFuture<BufResult<IoBuffer>> read = link.stream().readAsync(buffer(1));
        get(loop.submit(Thread::currentThread)).interrupt();
        get(loop.submit(() -> link.stream()
                .submitWrite(buffer("x"), (_, _) -> Thread.currentThread().interrupt())));
        Await.asleep(loop);
        link.send("y");
        assertEquals("y", text(get(read).buffer()));
    }

    @Test
    void blockingOnALoopFailsAtOnceAndNamesTheRemedy() throws Exception {
        IoFuture<?> pending = link().stream().readAsync(buffer(1));
        Future<?> later = loop.schedule(() -> {}, 1, TimeUnit.DAYS);
        InputStream adapter = RentAdapters.inputStream(link().stream());
        List<Callable<?>> calls = List.of(
                pending::join,
                pending::get,
                () -> pending.get(1, TimeUnit.DAYS),
                () -> pending.thenApply(result -> result).join(),
                () -> pending.settled().join(),
                later::get,
                adapter::read,
                () -> loop.submit(() -> 1).get(),
                () -> loop.invokeAll(List.of(() -> 1)),
                () -> loop.invokeAny(List.of(() -> 1)),
                () -> loop.awaitTermination(1, TimeUnit.DAYS),
                () -> runtime.onEveryLoopAsync(EventLoop::index).join(),
                Executors.callable(loop::close),
                Executors.callable(runtime::close),
                Executors.callable(() -> runtime.shutdown(Duration.ZERO)));
        for (Callable<?> call : calls) {
            assertMentions(failure(IllegalStateException.class, loop.submit(call)), "would block", "; ");
        }
        failure(IllegalStateException.class, loop.callBlockingAsync(Executors.callable(runtime::close)));
        assertFalse(loop.isShutdown());
        adapter.close();
    }

    /** The ways in which work can go on for ever. */
    enum Flood {
        REQUEUE,
        SPAWN,
        FINISH_AT_ONCE,
        FINISHED_FUTURES,
        DUE_TIMERS,
        COMPLETIONS,
        OTHER_THREAD
    }

    @ParameterizedTest
    @EnumSource
    void endlessWorkStarvesNeitherTimersNorIoNorTasks(Flood kind) throws Exception {
        Link link = link();
        TcpStream busy = link().stream();
        IoBuffer empty = buffer(0);
        AtomicBoolean stop = new AtomicBoolean();
        AtomicLong steps = new AtomicLong();
        Runnable flood = new Runnable() {
            @Override
            public void run() {
                if (stop.get()) {
                    return;
                }
                long step = steps.incrementAndGet();
                switch (kind) {
                    case REQUEUE -> loop.execute(this);
                    case SPAWN -> IntStream.range(0, step < 10_000 ? 2 : 1).forEach(_ -> loop.execute(this));
                    case FINISH_AT_ONCE -> busy.submitWrite(empty, (_, _) -> run());
                    case FINISHED_FUTURES -> {
                        var _ = busy.writeAsync(empty).thenRun(this);
                    }
                    case DUE_TIMERS -> {
                        var _ = loop.schedule(this, step % 2, TimeUnit.NANOSECONDS);
                    }
                    case COMPLETIONS -> Os.submitNop(loop, (_, _) -> run());
                    case OTHER_THREAD -> runtime.loops().getLast().execute(() -> loop.execute(this));
                }
            }
        };
        loop.execute(flood);
        for (int i = 0; i < 20; i++) {
            link.send("x");
            get(link.stream().readAsync(buffer(1)));
            get(loop.schedule(() -> {}, 1, TimeUnit.MILLISECONDS));
            long before = get(loop.submit(steps::get));
            Await.that("the flood goes on too", () -> steps.get() > before);
        }
        stop.set(true);
        Await.asleep(loop);
    }

    @Test
    void aMillionCancelledTimersLeaveNothingAndNoneFiresEarly() {
        WeakReference<Object> payload = get(loop.submit(() -> {
            Object held = new Object();
            for (int i = 0; i < 1_000_000; i++) {
                loop.schedule(held::toString, 1 + i, TimeUnit.SECONDS).cancel(false);
            }
            return new WeakReference<>(held);
        }));
        loop.schedule(() -> {}, 1, TimeUnit.DAYS).cancel(false);
        Await.that("nothing holds the timers", () -> {
            System.gc();
            return payload.get() == null && loop.snapshot().pendingTimers() == 0;
        });
        List<ScheduledFuture<?>> distant = List.of(
                loop.schedule(() -> {}, 3650, TimeUnit.DAYS),
                loop.schedule(() -> {}, Long.MAX_VALUE, TimeUnit.NANOSECONDS),
                loop.schedule(() -> {}, Long.MAX_VALUE, TimeUnit.DAYS));
        for (long delay : new long[] {Long.MIN_VALUE, 0, 1, 999_999, 1_000_001, 20_000_000}) {
            long start = System.nanoTime();
            assertTrue(get(loop.schedule(System::nanoTime, delay, TimeUnit.NANOSECONDS)) - start >= delay);
        }
        distant.forEach(timer -> assertTrue(!timer.isDone() && timer.getDelay(TimeUnit.DAYS) > 3600));
    }
}
