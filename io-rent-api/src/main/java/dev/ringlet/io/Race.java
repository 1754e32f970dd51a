package dev.ringlet.io;

import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;

/** Races operations against each other. Any thread may call it. */
public final class Race {
    private Race() {}

    /**
     * Waits for the first of the futures to end, well or badly, and cancels the others. It completes with the winner's
     * index once all have settled, so every buffer is back. A loser that ended before its cancel keeps its outcome, and
     * the caller owns that. Cancelling the race cancels them all.
     *
     * @throws IllegalArgumentException if there are none
     */
    public static IoFuture<Integer> firstAsync(List<? extends IoFuture<?>> futures) {
        List<IoFuture<?>> racers = List.copyOf(futures);
        if (racers.isEmpty()) {
            throw new IllegalArgumentException("a race needs at least one future");
        }
        return IoFuture.start(done -> {
            // The winner's index, or -1 if the race itself was cancelled.
            CompletableFuture<Integer> first = new CompletableFuture<>();
            for (int i = 0; i < racers.size(); i++) {
                int index = i;
                var _ = racers.get(i).whenComplete((_, _) -> first.complete(index));
            }
            var _ = first.thenAccept(winner -> {
                racers.forEach(racer -> racer.cancel(false));
                var _ = CompletableFuture.allOf(
                                racers.stream().map(IoFuture::settled).toArray(CompletableFuture<?>[]::new))
                        .thenRun(() -> done.complete(
                                winner < 0 ? null : winner,
                                winner < 0 ? new CancellationException("the race was cancelled") : null));
            });
            return Operation.of("the race", () -> first.complete(-1));
        });
    }
}
