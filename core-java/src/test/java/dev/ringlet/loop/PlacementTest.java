package dev.ringlet.loop;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BiFunction;
import org.junit.jupiter.api.Test;

@OnDrivers
class PlacementTest extends RingTest {
    private final CompletableFuture<Boolean> release = new CompletableFuture<>();

    private <T> IoFuture<T> place(BiFunction<Loop, Completion<T>, Operation<T>> submit) {
        return IoFuture.start(done -> Placement.submit(Loop.unwrap(loop), on -> submit.apply(on, done), done));
    }

    private IoFuture<Loop> placedLoop() {
        return place((on, done) -> {
            done.complete(on, null);
            return Operation.finished();
        });
    }

    private void hold(Runnable wait) {
        CompletableFuture<Boolean> began = new CompletableFuture<>();
        closeLater(() -> release.complete(true));
        loop.execute(() -> {
            began.complete(true);
            wait.run();
        });
        get(began);
    }

    private void spinUntilReleased() {
        while (!release.isDone()) {
            Thread.onSpinWait();
        }
    }

    @Test
    void aParkedLoopIsPassedOverUntilItMovesAgain() {
        hold(release::join);
        assertTrue(get(placedLoop()).isStandIn());
        assertTrue(placedLoop().isDone());
        release.complete(true);
        settle();
        assertSame(Loop.unwrap(loop), get(placedLoop()));
    }

    @Test
    void aLoopThatSpinsForItsCallerIsPassedOverToo() {
        hold(this::spinUntilReleased);
        assertTrue(get(placedLoop()).isStandIn());
    }

    @Test
    void aLoopThatIsNeverIdleKeepsItsShare() {
        restart(builder -> builder.loops(1).busyPoll(true));
        List<Loop> placed = new ArrayList<>();
        for (int i = 0; i < 200; i++) {
            placed.add(get(placedLoop()));
        }
        // An overloaded machine can keep the loop from a CPU for long enough to make it look held.
        assertTrue(placed.stream().filter(Loop::isStandIn).count() < 100);
    }

    @Test
    void whatADeferredSubmitThrowsFailsTheOperation() {
        hold(release::join);
        Await.failure(IllegalArgumentException.class, place((_, _) -> {
            throw new IllegalArgumentException();
        }));
    }

    @Test
    void aCancelEndsTheOperationOnceWhereverItFindsIt() {
        hold(release::join);
        List<Throwable> outcomes = new CopyOnWriteArrayList<>();
        Completion<Object> done = (_, failure) -> outcomes.add(failure);
        Placement.submit(Loop.unwrap(loop), _ -> () -> done.complete(null, new CancellationException()), done)
                .cancel();
        Await.that("it has ended", () -> !outcomes.isEmpty());
        release.complete(true);
        settle();
        assertEquals(1, outcomes.size());
        assertTrue(outcomes.getFirst() instanceof CancellationException);
    }

    @Test
    void aResultThatIsGivenBackBeforeTheSubmitHasReturnedReachesItsOperation() {
        hold(release::join);
        CompletableFuture<Operation<String>> handle = new CompletableFuture<>();
        CompletableFuture<String> givenBack = new CompletableFuture<>();
        Operation<String> inner = new Operation<>() {
            @Override
            public void cancel() {}

            @Override
            public void giveBack(String result) {
                givenBack.complete(result);
            }
        };
        handle.complete(Placement.submit(
                Loop.unwrap(loop),
                _ -> {
                    handle.join().giveBack("result");
                    return inner;
                },
                (_, _) -> {}));
        assertEquals("result", get(givenBack));
    }
}
