package dev.ringlet.os;

import dev.ringlet.io.Completion;
import dev.ringlet.io.internal.Claim;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.OutsideOperation;
import dev.ringlet.loop.op.Resource;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** One wait for a signal. It listens from its construction on, so a signal right after the call is not missed. */
final class SignalWait extends OutsideOperation<@Nullable Void> {
    private final CompletableFuture<Boolean> heard = new CompletableFuture<>();
    private final AtomicBoolean givenBack = new AtomicBoolean();
    private final SignalWaiters waiters;

    /** A future gives back only results that are not null, so this does it for a signal. */
    private static final class Outcome implements Completion<@Nullable Void> {
        private final Completion<@Nullable Void> caller;
        Runnable giveBack = () -> {};

        Outcome(Completion<@Nullable Void> caller) {
            this.caller = Objects.requireNonNull(caller, "completion");
        }

        @Override
        public void complete(@Nullable Void result, @Nullable Throwable failure) {
            // A wait that was cancelled or refused before it began fails, whatever it has heard.
            if (failure != null || !Claim.succeeds(caller)) {
                giveBack.run();
            }
            caller.complete(null, failure);
        }
    }

    SignalWait(Loop loop, String name, Completion<@Nullable Void> completion) {
        this(loop, name, new Outcome(completion));
    }

    private SignalWait(Loop loop, String name, Outcome outcome) {
        super(new Resource(loop, name), null, "awaitSignal", outcome);
        outcome.giveBack = () -> giveBack(null);
        waiters = SignalWaiters.join(Signals.nameOf(name), this);
    }

    /** Returns false if the wait has heard a signal already, or has been stopped. Any thread. */
    boolean hear() {
        return heard.complete(true);
    }

    @Override
    protected void begin() {
        var _ = heard.thenAccept(arrived -> settle(null, arrived ? null : new CancellationException()));
    }

    @Override
    protected void abort() {
        heard.complete(false);
    }

    @Override
    protected void cleanUp() {
        heard.complete(false);
        waiters.leave(this);
    }

    @Override
    public void giveBack(@Nullable Void result) {
        if (heard.getNow(false) && !givenBack.getAndSet(true)) {
            waiters.deliver();
        }
    }
}
