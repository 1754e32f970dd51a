package dev.ringlet.http.client;

import dev.ringlet.http.CallListener;
import dev.ringlet.http.HttpException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** A call that ends with the whole response in memory. Its steps run on the call's loop. */
public final class Fetch<T> {
    private final int maxBytes;
    private final BiFunction<Response, byte[], T> wrap;
    private final Guard<T> guard;
    private volatile boolean isCancelled;

    public Fetch(int maxBytes, BiFunction<Response, byte[], T> wrap, Completion<T> completion) {
        this.maxBytes = maxBytes;
        this.wrap = wrap;
        guard = new Guard<>(completion);
    }

    /** Any thread may call it. */
    public Operation<T> start(Pools pools, Request request, List<CallListener> listeners) {
        Completion<Response> onHead = guard.then(
                response -> response.body.submitReadAll(maxBytes, (body, failure) -> read(response, body, failure)));
        Operation<Response> call = Call.submit(pools, request, listeners, onHead);
        return () -> {
            isCancelled = true;
            call.cancel();
        };
    }

    private void read(Response response, byte @Nullable [] body, @Nullable Throwable failure) {
        if (failure instanceof HttpException refusal && refusal.status() == Response.TOO_LARGE) {
            end(response, null, new IOException("The response's body exceeds maxFetchBytes, which is " + maxBytes));
        } else if (body != null && response.uploaded != null) {
            var _ = response.uploaded.whenComplete((_, cause) -> end(response, body, cause));
        } else {
            end(response, body, failure);
        }
    }

    private void end(Response response, byte @Nullable [] body, @Nullable Throwable failure) {
        guard.run(() -> {
            if (body != null && failure == null) {
                response.call.cancel();
                guard.complete(wrap.apply(response, body), null);
            } else {
                response.call.fail(Objects.requireNonNull(failure));
                guard.complete(null, isCancelled ? new CancellationException("The call was cancelled") : failure);
            }
        });
    }
}
