package dev.ringlet.loop.op;

import dev.ringlet.io.Completion;
import dev.ringlet.loop.Loop;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The callers that wait for one close, or for one move. For the loop's thread. */
final class Waiters {
    private @Nullable List<Completion<@Nullable Void>> waiting;

    void add(Completion<@Nullable Void> completion) {
        if (waiting == null) {
            waiting = new ArrayList<>(1);
        }
        waiting.add(completion);
    }

    /** Runs {@code first}, and completes those who waited before it. Whoever is added from then on goes on waiting. */
    void completeAfter(Runnable first, Loop loop, @Nullable Throwable failure) {
        List<Completion<@Nullable Void>> due = waiting == null ? List.of() : waiting;
        waiting = null;
        first.run();
        for (Completion<@Nullable Void> completion : due) {
            try {
                completion.complete(null, failure);
            } catch (Throwable e) {
                loop.report(e);
            }
        }
    }
}
