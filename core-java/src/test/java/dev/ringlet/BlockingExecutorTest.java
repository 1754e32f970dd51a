package dev.ringlet;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.IoFuture;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

@OnDrivers
final class BlockingExecutorTest extends RingTest {
    private final CompletableFuture<Boolean> gate = new CompletableFuture<>();

    @AfterEach
    void openGate() {
        gate.complete(true);
    }

    private BlockingExecutor full(int parallelism, int maxWaiting) {
        BlockingExecutor executor = runtime.newBlockingExecutor("database", parallelism, maxWaiting);
        for (int i = 0; i < parallelism; i++) {
            executor.execute(gate::join);
        }
        Await.that("all its threads are busy", () -> executor.snapshot().running() == parallelism);
        return executor;
    }

    @Test
    void aCallRunsOnANamedPlatformThreadAndCompletesOnItsCallersLoop() {
        BlockingExecutor executor = runtime.newBlockingExecutor("database", 2);
        for (EventLoop caller : runtime.loops()) {
            var completedOn = new CompletableFuture<EventLoop>();
            caller.execute(() -> executor.submitCall(() -> 1, (_, _) -> completedOn.complete(EventLoop.current())));
            assertSame(caller, get(completedOn));
        }
        String name = get(executor.callAsync(() -> Thread.currentThread().getName()));
        assertTrue(name.startsWith(runtime + "-database-"), name);
        assertFalse(get(executor.callAsync(() -> Thread.currentThread().isVirtual())));
        failure(IOException.class, executor.callAsync(() -> {
            throw new IOException("thrown");
        }));
    }

    @Test
    void oneAtATimeKeepsTheOrder() {
        List<Integer> order = new ArrayList<>();
        try (BlockingExecutor executor = runtime.newBlockingExecutor("serial", 1)) {
            IntStream.range(0, 10_000).forEach(i -> executor.execute(() -> order.add(i)));
        }
        assertEquals(IntStream.range(0, 10_000).boxed().toList(), order);
    }

    @Test
    void aFullQueueRefusesAndACancelMakesRoom() {
        BlockingExecutor executor = full(2, 1);
        var ran = new AtomicInteger();
        IoFuture<Integer> waiting = executor.callAsync(ran::incrementAndGet);
        assertMentions(
                failure(RejectedExecutionException.class, executor.callAsync(() -> 0)),
                "database",
                "full",
                "maxWaiting");
        assertThrows(RejectedExecutionException.class, () -> executor.execute(() -> {}));
        assertEquals(2, executor.snapshot().refused());

        assertTrue(waiting.cancel(false));
        get(waiting.settled());
        assertEquals(0, executor.snapshot().waiting());
        failure(TimeoutException.class, executor.callAsync(ran::incrementAndGet).withDeadline(Duration.ofMillis(1)));
        IoFuture<Integer> later = executor.callAsync(ran::incrementAndGet);
        openGate();
        assertEquals(1, get(later));
    }

    @Test
    void aCancelInterruptsARunningCallAndClosesALateResult() throws InterruptedException {
        var started = new Semaphore(0);
        var closed = new Semaphore(0);
        IoFuture<AutoCloseable> call = runtime.newBlockingExecutor("database", 1)
                .callAsync(() -> {
                    started.release();
                    assertThrows(InterruptedException.class, new CountDownLatch(1)::await);
                    return closed::release;
                });
        started.acquire();
        call.cancel(false);
        closed.acquire();
    }

    @Test
    void closingRunsWhatWasAcceptedAndRefusesTheRest() {
        BlockingExecutor executor = full(1, 10);
        IoFuture<Integer> accepted = executor.callAsync(() -> 7);
        IoFuture<Void> closing = executor.closeAsync();
        assertMentions(failure(RejectedExecutionException.class, executor.callAsync(() -> 0)), "database", "closed");
        // On a loop it does not wait.
        get(loop.submit(executor::close));
        assertFalse(closing.isDone());
        openGate();
        get(closing);
        assertEquals(7, accepted.getNow(0));
    }

    @Test
    void aCallMayCloseItsOwnExecutor() {
        BlockingExecutor executor = runtime.newBlockingExecutor("database", 1);
        assertTrue(get(executor.callAsync(() -> {
            executor.close();
            return true;
        })));
    }

    @Test
    void closingTheRuntimeWaitsForAcceptedCallsWhoseLoopHasEnded() {
        BlockingExecutor executor = full(1, 10);
        var result = new CompletableFuture<Integer>();
        get(loop.submit(() -> executor.submitCall(() -> 7, (value, _) -> result.complete(value))));
        IoFuture<Void> closing = runtime.closeAsync();
        Await.that("the loop has ended", loop::isTerminated);
        assertFalse(closing.isDone());
        openGate();
        get(closing);
        assertEquals(7, result.getNow(0));
        assertMentions(
                assertThrows(RejectedExecutionException.class, () -> executor.execute(() -> {})), "runtime is closed");
    }

    @Test
    void aShutdownKeepsItsBoundBesideACallThatBlocks() {
        var _ = full(1, 0);
        runtime.shutdown(Duration.ZERO);
        assertEquals(1, logs.matching("blocking calls are still running").size());
    }

    @Test
    void usersCallsAndTheRuntimesOwnWorkDoNotStarveEachOther() {
        restart(builder -> builder.blockingPool(1, 1));
        int port = listen().localAddress().getPort();
        List<InetAddress> found = List.of(InetAddress.getLoopbackAddress());
        var _ = full(70, 0);
        IoFuture<Boolean> held = loop.callBlockingAsync(gate::get);
        get(TcpStream.connectAsync(loop, "peer.test", port, SocketOptions.none().withResolver(_ -> found)))
                .close();

        held.cancel(false);
        get(held.settled());
        var lookingUp = new CompletableFuture<Boolean>();
        IoFuture<TcpStream> stuck = TcpStream.connectAsync(
                loop, "peer.test", port, SocketOptions.none().withResolver(_ -> {
                    lookingUp.complete(true);
                    return gate.thenApply(_ -> found).join();
                }));
        get(lookingUp);
        assertEquals(1, get(loop.callBlockingAsync(() -> 1)));
        assertEquals(2, get(runtime.newBlockingExecutor("other", 1).callAsync(() -> 2)));
        openGate();
        get(stuck).close();
    }

    @Test
    void underLoadEveryCallCompletesOnceOnItsLoopWithinTheLimit() throws InterruptedException {
        int calls = 4000;
        BlockingExecutor executor = runtime.newBlockingExecutor("database", 8);
        var running = new AtomicInteger();
        var most = new AtomicInteger();
        var completed = new Semaphore(0);
        var random = new Random(1);
        for (int i = 0; i < calls; i++) {
            EventLoop caller = runtime.next();
            long nanos = random.nextInt(300_000);
            boolean cancels = random.nextInt(10) == 0;
            caller.execute(() -> {
                var call = executor.submitCall(
                        () -> {
                            most.accumulateAndGet(running.incrementAndGet(), Math::max);
                            LockSupport.parkNanos(nanos);
                            return running.decrementAndGet();
                        },
                        (_, _) -> completed.release(caller.inEventLoop() ? 1 : 2));
                if (cancels) {
                    runtime.next().execute(call::cancel);
                }
            });
        }
        completed.acquire(calls);
        executor.close();
        runtime.loops().forEach(Await::asleep);
        assertEquals(0, completed.availablePermits());
        assertTrue(most.get() <= 8, most + " ran at once");
    }

    @Test
    void badSettingsAreNamed() {
        assertMentions(assertThrows(IllegalArgumentException.class, () -> runtime.newBlockingExecutor(" ", 1)), "name");
        assertMentions(
                assertThrows(IllegalArgumentException.class, () -> runtime.newBlockingExecutor("a", 0)), "parallelism");
        assertMentions(
                assertThrows(IllegalArgumentException.class, () -> runtime.newBlockingExecutor("a", 1, -1)),
                "maxWaiting");
    }
}
