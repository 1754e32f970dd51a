package dev.ringlet.io;

import static dev.ringlet.io.Fixtures.assertMentions;
import static dev.ringlet.io.Fixtures.failureOf;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;

class IoFutureTest {
    private final CountDownLatch cancelAsked = new CountDownLatch(1);
    private final List<String> givenBack = new ArrayList<>();
    private Completion<String> completion;
    private final IoFuture<String> future = IoFuture.start(done -> {
        completion = done;
        return new Operation<>() {
            @Override
            public void cancel() {
                cancelAsked.countDown();
            }

            @Override
            public void giveBack(String result) {
                givenBack.add(result);
            }
        };
    });

    @Test
    void cancelEndsTheFutureAtOnceButSettlesWithTheOperation() {
        var settled = future.settled();
        assertTrue(future.cancel(false));
        assertEquals(0, cancelAsked.getCount());
        assertFalse(settled.isDone());
        completion.complete(null, new CancellationException());
        assertTrue(settled.isDone());
        assertTrue(future.settled().isDone());
    }

    @Test
    void resultThatLostTheRaceIsGivenBackBeforeSettling() {
        future.cancel(false);
        var seenOnSettling = future.settled().thenApply(_ -> List.copyOf(givenBack));
        completion.complete("late", null);
        assertEquals(List.of("late"), seenOnSettling.join());
    }

    @Test
    void cancelAfterTheEndReachesNothing() {
        completion.complete("done", null);
        assertFalse(future.cancel(false));
        assertEquals("done", future.join());
        assertEquals(1, cancelAsked.getCount());
        assertEquals(List.of(), givenBack);
    }

    @Test
    void orTimeoutCancelsTheOperation() throws InterruptedException {
        failureOf(TimeoutException.class, future.orTimeout(1, TimeUnit.MILLISECONDS));
        cancelAsked.await();
        assertFalse(future.settled().isDone());
    }

    @Test
    void completeOnTimeoutCancelsTheOperation() throws InterruptedException {
        assertEquals(
                "fallback",
                future.completeOnTimeout("fallback", 1, TimeUnit.MILLISECONDS).join());
        cancelAsked.await();
    }

    @Test
    void deadlineFailsOnlyOnceTheOperationHasEnded() throws InterruptedException {
        var _ = future.withDeadline(Duration.ofMillis(1));
        cancelAsked.await();
        assertFalse(future.isDone());
        completion.complete(null, new CancellationException());
        assertMentions("deadline", failureOf(TimeoutException.class, future));
    }

    @Test
    void deadlineKeepsAResultThatWinsTheRace() throws InterruptedException {
        var _ = future.withDeadline(Duration.ZERO);
        cancelAsked.await();
        completion.complete("won", null);
        assertEquals("won", future.join());
        assertEquals(List.of(), givenBack);
    }

    @Test
    void negativeDeadlineIsRefused() {
        assertThrows(IllegalArgumentException.class, () -> future.withDeadline(Duration.ofMillis(-1)));
    }

    @Test
    void oneCallersSettledFutureCannotEndAnothers() {
        future.settled().cancel(false);
        assertFalse(future.settled().isDone());
    }

    @Test
    void waitingOnALoopThrowsUnlessTheResultIsThere() {
        try (var _ = new ManualLoop()) {
            assertMentions("would block", assertThrows(IllegalStateException.class, future::join));
            assertThrows(IllegalStateException.class, future.thenApply(String::length)::get);
            assertThrows(IllegalStateException.class, () -> future.settled().get(1, TimeUnit.DAYS));
            completion.complete("done", null);
            assertEquals("done", future.join());
        }
    }
}
