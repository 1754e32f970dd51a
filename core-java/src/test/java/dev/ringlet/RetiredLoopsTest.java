package dev.ringlet;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.loop.Loop;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** What a loop keeps while it is not running. */
@OnDrivers
class RetiredLoopsTest extends RingTest {
    @Test
    void aRetiredLoopKeepsNoneOfItsRetiredSuccessors() {
        restart(builder -> builder.loops(1).stallThreshold(Duration.ZERO));
        List<WeakReference<Loop>> between = new ArrayList<>();
        for (int i = 0; i < 20; i++) {
            between.add(new WeakReference<>(replaceTheOnlyLoop()));
        }
        Loop last = replaceTheOnlyLoop();
        Await.that("the loops between are collected", () -> {
            System.gc();
            // The runtime remembers the thread that ended last until it starts another.
            return between.subList(0, 15).stream().allMatch(reference -> reference.refersTo(null));
        });
        assertSame(last, get(loop.submit(Loop::current)));
    }

    private Loop replaceTheOnlyLoop() {
        EventLoop old = runtime.next();
        EventLoop added = runtime.addLoop();
        get(runtime.retireLoopAsync(old));
        return added.inside;
    }

    @Test
    void tasksKeepTheirOrderWhileSuccessorsRetireInAnyOrder() {
        Random random = new Random(1);
        List<EventLoop> all = new ArrayList<>(runtime.loops());
        List<Integer> ran = new ArrayList<>();
        for (int i = 0; i < 40; i++) {
            all.add(runtime.addLoop());
            List<EventLoop> running = runtime.loops();
            var _ = runtime.retireLoopAsync(running.get(random.nextInt(running.size())));
            int number = i;
            loop.execute(() -> ran.add(number));
        }
        assertEquals(IntStream.range(0, 40).boxed().toList(), get(loop.submit(() -> List.copyOf(ran))));
        all.forEach(each -> assertTrue(get(each.submit(each::inEventLoop))));
    }

    @Test
    void aManualLoopKeepsItsPartOfThePoolUntilItEnds() {
        LoopContext inside;
        try (ManualLoop manual = setup.builder().buildManual()) {
            inside = manual.loop().inside;
            manual.loop().execute(() -> IoBuffer.allocate(1).close());
            manual.runOnce(Duration.ZERO);
            assertNotNull(inside.poolShard);
            assertNull(EventLoop.current());
        }
        assertNull(inside.poolShard);
    }
}
