package dev.ringlet.os;

import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.OutsideOperation;
import dev.ringlet.loop.op.Resource;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** One wait for a signal. It listens from its construction on, so a signal right after the call is not missed. */
final class SignalWait extends OutsideOperation<@Nullable Void> {
    private final CompletableFuture<Boolean> heard = new CompletableFuture<>();
    private final AtomicBoolean givenBack = new AtomicBoolean();
    private final SignalWaiters waiters;
    private boolean begun;

    SignalWait(Loop loop, String name, Completion<@Nullable Void> completion) {
        super(new Resource(loop, name), null, "awaitSignal", completion);
        waiters = SignalWaiters.join(Signals.nameOf(name), heard);
    }

    /** Starts a wait whose signal goes back if the future has been ended from outside. */
    static IoFuture<@Nullable Void> startFuture(Loop loop, String name) {
        FutureForm form = new FutureForm();
        IoFuture<@Nullable Void> future = IoFuture.<@Nullable Void>start((Completion<@Nullable Void> done) -> {
            SignalWait wait = new SignalWait(loop, name, form.passingTo(done));
            form.wait = wait;
            return wait.submit();
        });
        form.future = future;
        return future;
    }

    /** An {@link IoFuture} gives back only results that are not null, so this does it for a signal. */
    private static final class FutureForm {
        volatile @Nullable SignalWait wait;
        // While it is null, no caller has the future, and so none can have ended it.
        volatile @Nullable IoFuture<@Nullable Void> future;

        Completion<@Nullable Void> passingTo(Completion<@Nullable Void> done) {
            return (_, failure) -> {
                giveBackIf(future instanceof IoFuture<?> ended && ended.isDone());
                done.complete(null, failure);
                // A cancel may have come between the two lines above.
                giveBackIf(future instanceof IoFuture<?> ended && ended.isCompletedExceptionally());
            };
        }

        private void giveBackIf(boolean callerHasGone) {
            if (callerHasGone && wait instanceof SignalWait started) {
                started.giveBack(null);
            }
        }
    }

    @Override
    protected void begin() {
        begun = true;
        var _ = heard.thenAccept(arrived -> settle(null, arrived ? null : new CancellationException()));
    }

    @Override
    protected void abort() {
        heard.complete(false);
    }

    @Override
    protected void cleanUp() {
        heard.complete(false);
        // A wait that was cancelled or refused before it began fails, whatever it has heard.
        if (!begun) {
            giveBack(null);
        }
        waiters.leave(heard);
    }

    @Override
    public void giveBack(@Nullable Void result) {
        if (heard.getNow(false) && !givenBack.getAndSet(true)) {
            waiters.deliver();
        }
    }
}
