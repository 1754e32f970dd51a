package dev.ringlet.os;

import dev.ringlet.EventLoop;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.Opening;
import dev.ringlet.loop.op.Resource;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Holds signals from its opening to its close, so that they do not have their usual effect, {@code TERM} and {@code INT}
 * included. Those that come between two calls are kept in their order, each name once. Other subscriptions, and
 * {@linkplain Os#submitAwaitSignal single waits}, hear the same signals independently.
 *
 * <p>Any thread may use it. It closes with its loop. One that is dropped unclosed is closed after a garbage collection,
 * with a warning.
 */
public final class SignalSubscription implements AsyncCloseable {
    private final Resource resource;
    private final SignalQueue queue;

    private SignalSubscription(Resource resource, SignalQueue queue) {
        this.resource = resource;
        this.queue = queue;
        resource.whenClosed(queue::stopListening);
        resource.closeWhenDropped(this, resource.subject());
    }

    /**
     * Subscribes to signals such as {@code TERM}, {@code SIGHUP} or {@code int}, which are held from this call on. After
     * a cancel the subscription is closed.
     *
     * @throws IllegalArgumentException if there is no name, a signal is unknown, or the JVM or the system keeps it for
     *     itself
     */
    public static Operation<SignalSubscription> submitOpen(
            EventLoop loop, Collection<String> names, Completion<SignalSubscription> completion) {
        Objects.requireNonNull(completion, "completion");
        Loop home = Loop.unwrap(loop);
        Set<String> signals = new TreeSet<>(names.stream().map(Signals::nameOf).toList());
        if (signals.isEmpty()) {
            throw new IllegalArgumentException("a subscription needs at least one signal");
        }
        SignalQueue queue = new SignalQueue(signals);
        Opening.Opener<SignalSubscription> open = resource -> new SignalSubscription(resource, queue);
        return Opening.submit(home, "subscribe", signals, open, (subscription, failure) -> {
            if (failure != null) {
                queue.stopListening();
            }
            completion.complete(subscription, failure);
        });
    }

    /** The future form of {@link #submitOpen}. */
    public static IoFuture<SignalSubscription> openAsync(EventLoop loop, String... names) {
        return IoFuture.start(done -> submitOpen(loop, List.of(names), done));
    }

    /**
     * Waits for one of the signals, and completes with its name in capitals and without {@code SIG}, such as {@code HUP}.
     * A signal that meets a cancel is kept for the next call. If several calls are pending, each signal goes to one.
     */
    public Operation<String> submitNext(Completion<String> completion) {
        return queue.submitNext(resource, this, completion);
    }

    /** The future form of {@link #submitNext}. */
    public IoFuture<String> nextAsync() {
        return IoFuture.start(this::submitNext);
    }

    /** Lets go of the signals at once, drops those that were kept, and fails the pending calls. */
    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        Objects.requireNonNull(completion, "completion");
        queue.stopListening();
        return resource.submitClose(completion);
    }

    @Override
    public String toString() {
        return "SignalSubscription" + resource.subject();
    }
}
