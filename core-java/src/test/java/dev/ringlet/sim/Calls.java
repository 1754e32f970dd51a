package dev.ringlet.sim;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Claim;
import dev.ringlet.io.internal.TimerSource;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeoutException;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Predicate;

/** Submits and cancels operations in every way that users do, and checks that each ends once and for a reason. */
final class Calls {
    /** What a careless completion throws. */
    static final class Thrown extends RuntimeException {
        private static final long serialVersionUID = 1L;

        Thrown() {
            super("thrown by a completion", null, false, false);
        }
    }

    /** One operation. */
    static final class Call {
        private final String name;
        // Null until the submitting call has returned.
        private Operation<?> operation;
        private IoFuture<?> future;
        private Runnable afterCancel = () -> {};
        private boolean cancelled;
        private boolean callerLeft;
        private long deadlineNanos = Long.MAX_VALUE;
        private boolean needsPeer = true;
        private boolean heedsCancel = true;

        private Call(String name) {
            this.name = name;
        }

        /** Says that it must end even if no peer does anything. */
        void needsNoPeer() {
            needsPeer = false;
        }

        /** Says that it may go on waiting after a cancel. */
        void ignoresCancel() {
            heedsCancel = false;
        }

        /** Runs an action as soon as a cancel has returned, whether or not the operation has ended. */
        void afterCancel(Runnable action) {
            afterCancel = action;
        }

        @Override
        public String toString() {
            return name;
        }
    }

    /** Shows the simulation what a future is told, and lets the operation ask the future whether its caller is there. */
    private record Watched<T>(Completion<T> future, Completion<T> watcher) implements Completion<T>, Claim {
        @Override
        public boolean claim() {
            return Claim.succeeds(future);
        }

        @Override
        public void complete(T result, Throwable failure) {
            future.complete(result, failure);
            watcher.complete(result, failure);
        }
    }

    final World world;
    final List<Call> pending = new ArrayList<>();

    private final Runnable insideCompletion;
    private int started;

    /** {@code insideCompletion} runs at the end of each completion, to call back into the runtime. */
    Calls(World world, Runnable insideCompletion) {
        this.world = world;
        this.insideCompletion = insideCompletion;
    }

    /** Runs an action that may run completions on the caller's stack, and so may throw what they throw. */
    static void ignoringThrown(Runnable action) {
        try {
            action.run();
        } catch (Thrown expected) {
            // The completion had done its work before it threw.
        }
    }

    /**
     * @param excused tells which failures it may meet, apart from injected ones and cancels that were asked for
     * @param then takes the result and true, or null and false if the call failed or its result was given back
     */
    <T> Call start(
            String name,
            Function<Completion<T>, Operation<T>> submit,
            Predicate<Throwable> excused,
            BiConsumer<T, Boolean> then) {
        Call call = new Call(name + " #" + started++);
        pending.add(call);
        world.note("start " + call);
        Completion<T> end = (result, failure) -> {
            Throwable cause = result instanceof BufResult<?> carrier ? carrier.error() : failure;
            world.note("end " + call
                    + (cause == null ? "" : " with " + cause.getClass().getSimpleName()));
            boolean first = pending.remove(call);
            world.check(first, call, "ended twice");
            world.check(cause == null || isExpected(call, cause) || excused.test(cause), call, "failed with " + cause);
            if (first) {
                // A future whose caller has left has given its result back.
                boolean kept = cause == null && !call.callerLeft && !givesBack(call, result);
                then.accept(kept ? result : null, kept);
                insideCompletion.run();
            }
        };
        ignoringThrown(() -> {
            try {
                if (world.chance(55)) {
                    call.operation = submit.apply(end);
                } else {
                    startAsFuture(call, submit, end);
                }
            } catch (BufferLimitException refused) {
                end.complete(null, refused);
            }
        });
        return call;
    }

    private <T> void startAsFuture(Call call, Function<Completion<T>, Operation<T>> submit, Completion<T> end) {
        call.future = IoFuture.<T>start(done -> {
            Operation<T> operation = submit.apply(new Watched<>(done, end));
            call.operation = operation;
            return operation;
        });
    }

    @SuppressWarnings("unchecked")
    private <T> boolean givesBack(Call call, T result) {
        if (result == null || call.operation == null || call.future != null || !world.fault(10)) {
            return false;
        }
        world.note("give back the result of " + call);
        ignoringThrown(() -> ((Operation<T>) call.operation).giveBack(result));
        return true;
    }

    /** As {@link #start}, for an operation that can be cancelled, and so may get a deadline if its loop would time that. */
    <T> Call startTimed(
            String name,
            Function<Completion<T>, Operation<T>> submit,
            Predicate<Throwable> excused,
            BiConsumer<T, Boolean> then) {
        Call call = start(name, submit, excused, then);
        if (call.future != null && call.operation instanceof TimerSource && world.fault(60)) {
            int nanos = world.chance(70) ? world.between(0, 3_000_000) : world.between(0, 60_000_000);
            call.deadlineNanos = world.nowNanos + nanos;
            world.note("give " + call + " a deadline");
            var _ = call.future.withDeadline(Duration.ofNanos(nanos));
        }
        return call;
    }

    private boolean isExpected(Call call, Throwable cause) {
        return cause instanceof Injected
                || (cause instanceof InterruptedIOException && call.cancelled)
                || (cause instanceof CancellationException && (call.cancelled || world.nowNanos >= call.deadlineNanos));
    }

    void cancelAny() {
        if (!pending.isEmpty()) {
            cancel(world.chance(30) ? pending.getLast() : world.anyOf(pending));
        }
    }

    private void cancel(Call call) {
        if (call.operation == null) {
            return;
        }
        call.cancelled = true;
        if (call.future == null) {
            world.note("cancel " + call);
            ignoringThrown(call.operation::cancel);
        } else {
            world.note("end the future of " + call);
            call.callerLeft |= !call.future.isDone();
            ignoringThrown(() -> endFromOutside(call.future));
        }
        call.afterCancel.run();
    }

    /** The last two are what {@code orTimeout} and {@code completeOnTimeout} do. */
    private void endFromOutside(IoFuture<?> future) {
        switch (world.between(0, 3)) {
            case 0, 1 -> future.cancel(false);
            case 2 -> future.completeExceptionally(new TimeoutException());
            default -> future.complete(null);
        }
    }

    /** The pending calls that nothing entitles to wait for a peer. */
    List<Call> due() {
        return pending.stream()
                .filter(call ->
                        !call.needsPeer || call.deadlineNanos != Long.MAX_VALUE || (call.cancelled && call.heedsCancel))
                .toList();
    }
}
