package dev.ringlet;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.testing.HeldLoop;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

@OnDrivers
class OrderedCallsTest extends RingTest {
    private final List<String> events = new CopyOnWriteArrayList<>();
    private OrderedCalls calls;

    @BeforeEach
    void makeCalls() {
        calls = new OrderedCalls(loop);
    }

    private Runnable note(String event) {
        return () -> events.add(event);
    }

    /** Queues the calls from this thread, and then runs {@code onLoop} ahead of their tasks. */
    private void queueThen(Runnable onLoop, Runnable... queued) {
        try (var _ = new HeldLoop(loop, onLoop)) {
            for (Runnable call : queued) {
                assertTrue(calls.run(call));
            }
        }
        settle();
    }

    @Test
    void aCallOnTheLoopRunsEarlierOnesAndThenItself() {
        assertFalse(calls.catchUp());
        queueThen(() -> events.add("returned " + calls.run(note("end"))), note("head"), note("body"));
        assertEquals(List.of("head", "body", "end", "returned true"), events);
    }

    @Test
    void aNestedCallGoesBehindThoseThatAreQueued() {
        Runnable nesting = () -> {
            events.add("direct " + calls.catchUp());
            calls.run(note("nested"));
            events.add("returned");
        };
        queueThen(() -> {}, nesting, note("second"));
        assertEquals(List.of("direct false", "returned", "second", "nested"), events);
        events.clear();
        queueThen(() -> {}, nesting);
        assertEquals(List.of("direct true", "nested", "returned"), events);
    }

    @Test
    void catchingUpLeavesTheCallsThatComeMeanwhile() {
        Runnable flooding = () -> calls.run(note("later"));
        Runnable joining = () -> {
            Thread other = Thread.ofPlatform().start(flooding);
            while (other.isAlive()) {
                Thread.onSpinWait();
            }
        };
        queueThen(() -> calls.run(note("own")), joining);
        assertEquals(List.of("own", "later"), events);
    }

    @Test
    void aQueuedCallThatThrowsHarmsNoOther() {
        CompletableFuture<Throwable> reported = new CompletableFuture<>();
        get(loop.submit(() -> Thread.currentThread().setUncaughtExceptionHandler((_, e) -> reported.complete(e))));
        Runnable failing = () -> {
            throw new IllegalStateException("expected");
        };
        queueThen(() -> calls.run(note("own")), failing, note("next"));
        assertEquals(List.of("next", "own"), events);
        assertEquals("expected", get(reported).getMessage());
        logs.take("Uncaught", 1);
        get(loop.submit(() -> assertThrows(IllegalStateException.class, () -> calls.run(failing))));
    }

    @Test
    void callsFollowALoopThatRetires() {
        get(runtime.retireLoopAsync(loop));
        queueThen(() -> calls.run(note("second")), note("first"));
        assertEquals(List.of("first", "second"), events);
    }

    @Test
    void callsAreTakenUntilTheLoopHasEnded() {
        try (var _ = new HeldLoop(loop)) {
            loop.shutdown();
            assertTrue(calls.run(note("taken")));
        }
        runtime.close();
        assertFalse(calls.run(note("refused")));
        assertEquals(List.of("taken"), events);
    }
}
