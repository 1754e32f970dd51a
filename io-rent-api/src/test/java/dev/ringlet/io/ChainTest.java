package dev.ringlet.io;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Chains of operations that finish at once, on a thread that is no loop. */
@ExtendWith(NoLeaks.class)
@SuppressWarnings("FutureReturnValueIgnored")
class ChainTest {
    private static final int ROUNDS = 20_000;

    static Stream<BiConsumer<CompletableFuture<?>, Runnable>> stages() {
        return Stream.of(
                (future, next) -> future.whenComplete((_, _) -> next.run()),
                (future, next) -> future.thenRun(next),
                (future, next) -> future.thenApply(_ -> 1).thenAccept(_ -> next.run()),
                (future, next) -> future.runAfterBoth(future, next),
                (future, next) -> ((IoFuture<?>) future).settled().thenRun(next),
                (future, next) -> future.handle((_, _) -> {
                    next.run();
                    return 1;
                }));
    }

    @ParameterizedTest
    @MethodSource("stages")
    void aChainOfSendsRunsToItsEndOnTheCallersThread(BiConsumer<CompletableFuture<?>, Runnable> stage) {
        Trickle sink = new Trickle("", 100);
        MessageWriter writer = new MessageWriter(sink);
        repeat(ROUNDS, () -> writer.sendAsync(new byte[1]), stage);
        assertEquals(ROUNDS, sink.written.size());
    }

    @ParameterizedTest
    @MethodSource("stages")
    void soDoesOneOfFuturesThatAnotherThreadHasFinished(BiConsumer<CompletableFuture<?>, Runnable> stage) {
        int[] started = {0};
        Supplier<CompletableFuture<?>> finished = () -> IoFuture.start(done -> {
            done.complete(started[0]++, null);
            return Operation.finished();
        });
        repeat(ROUNDS, finished, stage);
        assertEquals(ROUNDS, started[0]);
    }

    private static void repeat(
            int left, Supplier<CompletableFuture<?>> call, BiConsumer<CompletableFuture<?>, Runnable> stage) {
        if (left > 0) {
            stage.accept(call.get(), () -> repeat(left - 1, call, stage));
        }
    }

    @Test
    void aRecursiveComposeEnds() {
        assertEquals(
                ROUNDS,
                countLines(new BufferedRentReader(new Trickle("x\n".repeat(ROUNDS), 500)), 0)
                        .getNow(-1));
    }

    private static CompletableFuture<Integer> countLines(BufferedRentReader reader, int count) {
        return reader.readLineAsync(9)
                .thenCompose(line ->
                        line == null ? CompletableFuture.completedFuture(count) : countLines(reader, count + 1));
    }

    @Test
    void eachOfManyCallsInARowIsDoneWhenItReturns() {
        BufferedRentReader reader = new BufferedRentReader(new Trickle("x\n".repeat(1000), 7));
        for (int i = 0; i < 1000; i++) {
            Thread[] completedOn = {null};
            reader.submitReadLine(9, (_, _) -> completedOn[0] = Thread.currentThread());
            assertSame(Thread.currentThread(), completedOn[0]);
        }
    }

    @Test
    void aStageMayJoinAtAnyDepth() {
        Trickle sink = new Trickle("", 100);
        MessageWriter writer = new MessageWriter(sink);
        Supplier<CompletableFuture<?>> sendTwice = () -> {
            IoFuture<Void> first = writer.sendAsync(new byte[1]);
            assertTrue(first.isDone());
            first.thenRun(() -> {}).join();
            return writer.sendAsync(new byte[1]);
        };
        repeat(100, sendTwice, CompletableFuture::thenRun);
        assertTrue(writer.flushAsync().isDone());
        assertEquals(200, sink.written.size());
    }
}
