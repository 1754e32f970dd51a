package dev.ringlet.sim;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Predicate;

/** Submits operations as users do, by callback or future, and checks that each ends once and for a reason. */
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
        private Runnable cancel = () -> {};
        private boolean cancelled;
        private long deadlineNanos = Long.MAX_VALUE;
        private boolean needsPeer = true;
        private CompletableFuture<?> future;

        private Call(String name) {
            this.name = name;
        }

        /** Says that it must end even if no peer does anything. */
        void needsNoPeer() {
            needsPeer = false;
        }

        @Override
        public String toString() {
            return name;
        }
    }

    final List<Call> pending = new ArrayList<>();

    private final World world;
    private final Runnable insideCompletion;
    private int started;

    /** {@code insideCompletion} runs at the end of each completion, to call back into the runtime. */
    Calls(World world, Runnable insideCompletion) {
        this.world = world;
        this.insideCompletion = insideCompletion;
    }

    /**
     * @param excused tells which failures it may meet, apart from injected ones and cancels that were asked for
     * @param then takes the result, which is null after any failure, and whether there was none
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
                // A cancelled future has given its result back.
                boolean kept = cause == null && (call.future == null || !call.future.isCancelled());
                then.accept(kept ? result : null, kept);
                insideCompletion.run();
            }
        };
        if (world.chance(60)) {
            call.cancel = submit.apply(end)::cancel;
        } else {
            startAsFuture(call, submit, end);
        }
        return call;
    }

    private <T> void startAsFuture(Call call, Function<Completion<T>, Operation<T>> submit, Completion<T> end) {
        IoFuture<T> future = IoFuture.start(done -> submit.apply((result, failure) -> {
            done.complete(result, failure);
            end.complete(result, failure);
        }));
        call.future = future;
        call.cancel = () -> future.cancel(false);
    }

    /** As {@link #start}, for an operation that can be cancelled, and so may get a deadline. */
    <T> Call startTimed(
            String name,
            Function<Completion<T>, Operation<T>> submit,
            Predicate<Throwable> excused,
            BiConsumer<T, Boolean> then) {
        Call call = start(name, submit, excused, then);
        if (call.future instanceof IoFuture<?> future && world.fault(60)) {
            int nanos = world.chance(70) ? world.between(0, 3_000_000) : world.between(0, 60_000_000);
            call.deadlineNanos = world.nowNanos + nanos;
            world.note("give " + call + " a deadline");
            var _ = future.withDeadline(Duration.ofNanos(nanos));
        }
        return call;
    }

    private boolean isExpected(Call call, Throwable cause) {
        return cause instanceof Injected
                || (cause instanceof CancellationException && (call.cancelled || world.nowNanos >= call.deadlineNanos));
    }

    void cancelAny() {
        if (!pending.isEmpty()) {
            Call call = world.anyOf(pending);
            world.note("cancel " + call);
            call.cancelled = true;
            call.cancel.run();
        }
    }

    /** The pending calls that nothing entitles to wait for a peer. */
    List<Call> due() {
        return pending.stream()
                .filter(call -> !call.needsPeer
                        || call.deadlineNanos != Long.MAX_VALUE
                        || (call.cancelled && !call.name.startsWith("shutdown")))
                .toList();
    }
}
