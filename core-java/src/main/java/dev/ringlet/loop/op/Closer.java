package dev.ringlet.loop.op;

import dev.ringlet.driver.Failures;
import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.Request;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.internal.Background;
import dev.ringlet.io.internal.Trampoline;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.Resource.State;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ref.Cleaner;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Closes a {@link Resource}: it ends the pending operations, then closes the descriptor, and then tells those who wait.
 * Methods belong to the resource's loop unless they say otherwise.
 */
final class Closer {
    private static final Cleaner CLEANER = Cleaner.create();
    private static final long CLOSE_WAIT_SECONDS = 5;

    private final Resource resource;
    private final Waiters waiters = new Waiters();
    private boolean handleClosing;
    private @Nullable Runnable onClosed;
    private Cleaner.@Nullable Cleanable cleanable;

    Closer(Resource resource) {
        this.resource = resource;
    }

    /** Any thread. */
    void submit(Completion<@Nullable Void> completion) {
        Runnable close = () -> {
            if (resource.state == State.CLOSED || !resource.loop.inLoop()) {
                Completion.<@Nullable Void>deliver(completion, null, null);
            } else {
                waiters.add(completion);
                begin();
            }
        };
        if (!resource.execute(close)) {
            close.run();
        }
    }

    /** Any thread. */
    void closeAndWait(AsyncCloseable owner) {
        CountDownLatch closed = new CountDownLatch(1);
        owner.submitClose((_, failure) -> {
            if (failure != null) {
                Log.warn("Closing " + resource.subject() + " failed", failure);
            }
            closed.countDown();
        });
        if (Loop.current() == null && resource.loop().owner() != Thread.currentThread()) {
            Trampoline.runDeferred();
            try {
                var _ = closed.await(CLOSE_WAIT_SECONDS, TimeUnit.SECONDS);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
            }
        }
    }

    /** Any thread. It waits for a slow disk as long as that takes, but not for a loop that has stopped turning. */
    void closeOrThrow(AsyncCloseable owner) {
        if (Loop.current() != null) {
            closeAndWait(owner);
            return;
        }
        CompletableFuture<Optional<Throwable>> closed = new CompletableFuture<>();
        owner.submitClose((_, failure) -> closed.complete(Optional.ofNullable(failure)));
        Trampoline.runDeferred();
        if (resource.loop().owner() == Thread.currentThread()) {
            resource.loop().drive(closed::isDone);
        }
        while (!closed.isDone()) {
            Loop loop = resource.loop();
            long turns = loop.counters.turns;
            awaitUninterruptibly(closed);
            if (!closed.isDone() && loop.counters.turns == turns && loop.waitingSinceNanos() < 0) {
                throw new UncheckedIOException(Failures.general(
                        "close",
                        resource.subject(),
                        loop + " has not run for " + CLOSE_WAIT_SECONDS + " s, and will close it when it does"));
            }
        }
        closed.join().ifPresent(failure -> {
            throw new UncheckedIOException(failure instanceof IOException io ? io : new IOException(failure));
        });
    }

    private static void awaitUninterruptibly(CompletableFuture<?> closed) {
        CompletableFuture<Boolean> woken = closed.thenApply(_ -> true);
        Runnable disarm = Background.after(TimeUnit.SECONDS.toNanos(CLOSE_WAIT_SECONDS), () -> woken.complete(false));
        woken.join();
        disarm.run();
    }

    /** Any thread. */
    void whenClosed(Runnable action) {
        Runnable watch = () -> {
            if (resource.state == State.CLOSED) {
                action.run();
            } else {
                onClosed = action;
            }
        };
        if (!resource.execute(watch)) {
            action.run();
        }
    }

    void closeWhenDropped(Object owner) {
        String kind = owner.getClass().getSimpleName();
        cleanable = CLEANER.register(owner, () -> {
            if (resource.isOpen()) {
                Log.warn(
                        "A " + kind + " of " + resource.subject() + " was dropped without close(), and is closed now",
                        null);
                resource.submitClose((_, _) -> {});
            }
        });
    }

    void begin() {
        if (resource.state != State.CLOSING && resource.state != State.CLOSED) {
            resource.state = State.CLOSING;
            resource.interruptAll();
            if (hasOpenHandle() && resource.handle() instanceof ListenerHandle listener) {
                listener.stopListening();
            }
            resource.proceedSoon();
        }
    }

    /** Whether all that holds the close up is work outside the driver, such as a call on the blocking pool. */
    boolean awaitsOnlyOutsideOperations() {
        return resource.inDriver == 0 && !resource.nothingPending() && !handleClosing;
    }

    /** Closes the descriptor through the driver, if the last operation and the last use have ended. */
    void proceed() {
        if (!resource.nothingPending() || handleClosing) {
            return;
        } else if (resource.isInUse()) {
            resource.whenUnused(resource::proceedSoon);
            return;
        }
        handleClosing = true;
        if (resource.hasHandle()) {
            resource.handle().close(new CloseRequest());
        } else {
            finish(null);
        }
    }

    /** Closes at once, when nothing is pending. */
    void abandon() {
        if (hasOpenHandle()) {
            handleClosing = true;
            resource.handle().discard();
        }
        finish(null);
    }

    /** Closes a quiet resource that no loop will run again, and that is in no loop's count. */
    void closeWithoutLoop() {
        resource.state = State.CLOSED;
        if (hasOpenHandle()) {
            handleClosing = true;
            resource.whenUnused(resource.handle()::discard);
        }
        resource.failAll();
        finish(null);
    }

    private boolean hasOpenHandle() {
        return resource.hasHandle() && !handleClosing;
    }

    private void finish(@Nullable IOException failure) {
        Feed<?> feed;
        synchronized (resource) {
            resource.state = State.CLOSED;
            feed = resource.feed;
        }
        if (resource.loop.inLoop()) {
            resource.leave();
        }
        if (feed != null) {
            feed.discardAll();
        }
        if (cleanable != null) {
            cleanable.clean();
        }
        if (onClosed != null) {
            onClosed.run();
        }
        if (resource.relocation instanceof Relocation moving) {
            moving.giveUp();
        }
        waiters.completeAfter(() -> {}, resource.loop, failure);
    }

    private final class CloseRequest extends Request {
        @Override
        public String name() {
            return "close";
        }

        @Override
        public Object subject() {
            return resource.subject();
        }

        @Override
        public void onCount(int count) {
            finish(null);
        }

        @Override
        public void onFailure(IOException failure) {
            finish(failure);
        }

        @Override
        public void onError(Throwable thrown) {
            finish(new IOException(Failures.message(name(), subject(), thrown.toString()), thrown));
        }
    }
}
