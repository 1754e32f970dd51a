package dev.ringlet.io.op;

import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Those who wait for the close of one stream. Thread-safe. */
public final class CloseSignal {
    // Guarded by this.
    private final List<Consumer<@Nullable Throwable>> waiting = new ArrayList<>();
    private boolean isClosed;

    public Operation<@Nullable Void> submitAwait(Completion<@Nullable Void> completion) {
        Completion<@Nullable Void> caller = Completion.<@Nullable Void>onThisLoop(completion);
        Consumer<@Nullable Throwable> end = failure -> Completion.<@Nullable Void>deliver(caller, null, failure);
        if (!add(end)) {
            end.accept(null);
        }
        return Operation.<@Nullable Void>of("awaitClose", () -> {
            if (remove(end)) {
                end.accept(new CancellationException("awaitClose was cancelled"));
            }
        });
    }

    /** Returns the completions that are now due. */
    public synchronized List<Runnable> close() {
        isClosed = true;
        List<Runnable> due =
                waiting.stream().<Runnable>map(end -> () -> end.accept(null)).toList();
        waiting.clear();
        return due;
    }

    private synchronized boolean add(Consumer<@Nullable Throwable> end) {
        return !isClosed && waiting.add(end);
    }

    private synchronized boolean remove(Consumer<@Nullable Throwable> end) {
        return waiting.remove(end);
    }
}
