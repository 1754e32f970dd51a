package dev.ringlet.loop;

import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Submits an operation, for a caller off the loops, to a loop that no task holds. The task that holds a loop may be
 * waiting for this very caller, and nothing shows whether it is. Thread-safe.
 *
 * <p>A busy loop submits the operation itself, which proves that it was free after the call began. If it stands still
 * instead, the operation goes to the stand-in. Tasks that wait for such callers cannot form a cycle either, since each
 * depends only on loops that were free after it had taken its own.
 *
 * @param <T> the result
 */
public final class Placement<T extends @Nullable Object> implements Operation<T> {
    private static final long LOOK_NANOS = 2_000_000;
    private static final int LOOKS_AT_PARKED_LOOP = 2;
    // A thread that is not parked may only be computing, or waiting for a CPU. Counting looks, not time, keeps a
    // pause of the whole JVM from sending every caller to the stand-in.
    private static final int LOOKS_AT_RUNNING_LOOP = 50;

    private final Loop chosen;
    private final Function<Loop, Operation<T>> submit;
    private final Completion<T> completion;
    private final AtomicBoolean taken = new AtomicBoolean();
    private volatile @Nullable Look look;

    // The rest is guarded by this. The completion can come before submit has returned, and so can these two requests.
    private @Nullable Operation<T> operation;
    private boolean cancelRequested;
    private @Nullable T unwanted;

    private Placement(Loop chosen, Function<Loop, Operation<T>> submit, Completion<T> completion) {
        this.chosen = chosen;
        this.submit = submit;
        this.completion = completion;
    }

    /**
     * Calls {@code submit} at most once, on any thread, with {@code chosen} or its stand-in. The operation that it returns
     * must end in {@code completion}, which also hears of a cancel that came first, and of what a deferred call throws.
     */
    public static <T extends @Nullable Object> Operation<T> submit(
            Loop chosen, Function<Loop, Operation<T>> submit, Completion<T> completion) {
        if (chosen.waitingSinceNanos() >= 0) {
            return submit.apply(chosen);
        } else if (chosen.heldAtProgress == chosen.counters.progress()) {
            return submit.apply(chosen.group().standInFor(chosen));
        }
        Placement<T> placement = new Placement<T>(chosen, submit, completion);
        return placement.offer() ? placement : submit.apply(chosen);
    }

    /** Returns false if the loop has terminated. */
    private boolean offer() {
        if (!chosen.post(() -> place(false))) {
            return false;
        }
        lookLater(chosen.live(), 0);
        return true;
    }

    private void lookLater(Loop loop, int looksInVain) {
        if (!taken.get()) {
            Look next = new Look(loop, looksInVain);
            look = next;
            next.start(LOOK_NANOS);
        }
    }

    private boolean take() {
        if (!taken.compareAndSet(false, true)) {
            return false;
        }
        if (look instanceof Look pending) {
            pending.cancelTimer();
        }
        return true;
    }

    private void place(boolean isHeld) {
        if (!take()) {
            return;
        }
        Operation<T> started;
        try {
            Loop loop = chosen.live();
            started = submit.apply(isHeld ? loop.group().standInFor(loop) : loop);
        } catch (Throwable e) {
            completion.complete(null, e);
            return;
        }
        boolean cancel;
        T result;
        synchronized (this) {
            operation = started;
            cancel = cancelRequested;
            result = unwanted;
        }
        if (result != null) {
            started.giveBack(result);
        } else if (cancel) {
            started.cancel();
        }
    }

    @Override
    public void cancel() {
        if (take()) {
            completion.complete(null, new CancellationException("the call was cancelled before it reached a loop"));
            return;
        }
        Operation<T> started;
        synchronized (this) {
            cancelRequested = true;
            started = operation;
        }
        if (started != null) {
            started.cancel();
        }
    }

    @Override
    public void giveBack(T result) {
        Operation<T> started;
        synchronized (this) {
            unwanted = result;
            started = operation;
        }
        if (started != null) {
            started.giveBack(result);
        }
    }

    /** Checks whether the loop has moved. {@link OverdueTimers} fires it if the loop cannot. */
    private final class Look extends LoopTimer {
        private final long progress;
        private final int looksInVain;

        Look(Loop loop, int looksInVain) {
            super(loop);
            progress = loop.counters.progress();
            this.looksInVain = looksInVain;
        }

        @Override
        protected boolean firesAnywhere() {
            return true;
        }

        @Override
        protected void fire() {
            if (loop.live() != loop || loop.counters.progress() != progress || loop.waitingSinceNanos() >= 0) {
                lookLater(loop.live(), 0);
            } else if (looksInVain + 1 < looksNeeded()) {
                lookLater(loop, looksInVain + 1);
            } else {
                loop.heldAtProgress = progress;
                place(true);
            }
        }

        private int looksNeeded() {
            Thread.State state = loop.owner().getState();
            boolean parked = state == Thread.State.WAITING || state == Thread.State.TIMED_WAITING;
            return parked ? LOOKS_AT_PARKED_LOOP : LOOKS_AT_RUNNING_LOOP;
        }

        // Nothing would watch the loop from now on, and a closing loop refuses the operation just as well.
        @Override
        protected void abort() {
            place(false);
        }
    }
}
