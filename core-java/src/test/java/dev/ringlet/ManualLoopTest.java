package dev.ringlet;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpServer;
import dev.ringlet.net.TcpStream;
import dev.ringlet.os.Os;
import dev.ringlet.testing.Echo;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Threads;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

@OnDrivers
class ManualLoopTest extends RingTest {
    @Test
    void runsOnTheCallingThreadUntilAStageIsDone() throws Exception {
        TcpServer server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, Echo::serve)));
        try (ManualLoop manual = setup.builder().buildManual()) {
            TcpStream stream = manual.runUntil(TcpStream.connectAsync(manual.loop(), server.localAddress()));
            IoBuffer buffer = buffer("ping");
            assertSame(
                    Thread.currentThread(),
                    manual.runUntil(stream.writeAllAsync(buffer)
                            .thenCompose(_ -> stream.readExactAsync(buffer))
                            .thenApply(_ -> Thread.currentThread())));
            assertEquals("ping", text(buffer));
            assertEquals(1, manual.runUntil(CompletableFuture.supplyAsync(() -> 1, loop)));
            assertNull(EventLoop.current());
        }
    }

    @Test
    void runsUntilStoppedOrIdle() {
        try (ManualLoop manual = setup.builder().buildManual()) {
            manual.loop().execute(() -> loop.execute(manual::stop));
            manual.run();
            AtomicBoolean finished = new AtomicBoolean();
            var _ = manual.loop()
                    .schedule(
                            () -> Os.submitNop(manual.loop(), (_, _) -> finished.set(true)), 2, TimeUnit.MILLISECONDS);
            manual.runUntilIdle();
            assertTrue(finished.get());
        }
    }

    @Test
    void turnsFullOfQuickTasksDoNotLengthenTheNext() {
        try (ManualLoop manual = setup.builder().buildManual()) {
            var stop = new AtomicBoolean();
            manual.loop().execute(new Runnable() {
                @Override
                public void run() {
                    if (!stop.get()) {
                        manual.loop().execute(this);
                    }
                }
            });
            IntStream.range(0, 500).forEach(_ -> manual.runOnce(Duration.ZERO));
            IntStream.range(0, 20).forEach(_ -> manual.loop().execute(() -> Threads.spin(1_000_000)));
            stop.set(true);
            // The quick one, and two more before the next look at the clock.
            assertTrue(manual.runOnce(Duration.ZERO).tasksRun() <= 3);
        }
    }

    @Test
    void oneTurnTellsWhatItDid() {
        try (ManualLoop manual =
                setup.builder().turnLimit(2, Duration.ofDays(1)).buildManual()) {
            IntStream.range(0, 3).forEach(_ -> manual.loop().execute(() -> {}));
            ManualLoop.Turn first = manual.runOnce(Duration.ofDays(1));
            assertTrue(first.tasksRun() == 2 && !first.isIdle(), first::toString);
            assertTrue(manual.runOnce(Duration.ofDays(1)).isIdle());
            assertEquals(0, manual.runOnce(Duration.ofMillis(1)).tasksRun());
            Future<?> timer = manual.loop().schedule(() -> {}, 1, TimeUnit.MILLISECONDS);
            int fired = 0;
            while (!timer.isDone()) {
                fired += manual.runOnce(Duration.ofDays(1)).timersFired();
            }
            assertEquals(1, fired);
        }
    }

    @Test
    void onlyItsOwnThreadRunsItAndNotFromInside() throws Exception {
        try (ManualLoop manual = setup.builder().buildManual();
                var virtual = Executors.newVirtualThreadPerTaskExecutor()) {
            assertMentions(failure(IllegalStateException.class, virtual.submit(manual::run)), "built it");
            Future<?> nested = manual.loop().submit(manual::runUntilIdle);
            manual.runUntilIdle();
            failure(IllegalStateException.class, nested);
            assertMentions(
                    failure(IllegalStateException.class, virtual.submit(setup.builder()::buildManual)), "virtual");
        }
    }
}
