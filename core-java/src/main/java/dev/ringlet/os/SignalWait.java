package dev.ringlet.os;

import dev.ringlet.io.Completion;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.OutsideOperation;
import dev.ringlet.loop.op.Resource;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** One wait for a signal. It listens from its construction on, so a signal right after the call is not missed. */
final class SignalWait extends OutsideOperation<@Nullable Void> {
    private final CompletableFuture<Boolean> heard = new CompletableFuture<>();
    private final Runnable stopListening;

    SignalWait(Loop loop, String name, Completion<@Nullable Void> completion) {
        super(new Resource(loop, name), null, "awaitSignal", completion);
        stopListening = Signals.listen(name, () -> heard.complete(true));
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
        stopListening.run();
    }
}
