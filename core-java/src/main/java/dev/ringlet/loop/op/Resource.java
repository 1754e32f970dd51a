package dev.ringlet.loop.op;

import dev.ringlet.driver.Handle;
import dev.ringlet.driver.Request;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.Tenant;
import java.io.IOException;
import java.lang.ref.Cleaner;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A descriptor, or the want of one, with the operations that are pending on it. It belongs to one loop at a time, and
 * its methods to that loop's thread unless they say otherwise.
 *
 * <p>Closing a descriptor cancels nothing in the kernel, and a queued entry holds only its number. So closing and moving
 * both take every request back from the driver first.
 */
public final class Resource implements Tenant {
    private static final Cleaner CLEANER = Cleaner.create();
    private static final long CLOSE_WAIT_SECONDS = 5;

    enum State {
        /** No operation has reached a loop yet. */
        NEW,
        OPEN,
        /** Operations are parked, ready for a move. */
        SUSPENDED,
        /** {@link #loop} is the new one, which has yet to take it in. */
        ARRIVING,
        CLOSING,
        CLOSED
    }

    volatile Loop loop;
    volatile State state = State.NEW;
    final PendingOperations pending = new PendingOperations();
    /** What arrived before its caller asked. */
    @Nullable
    Feed<?> feed;

    private Object subject;
    private @Nullable Handle handle;
    private volatile boolean closeRequested;
    private boolean handleClosing;
    private @Nullable Loop destination;
    // Run when the close or move under way is over.
    private List<Consumer<@Nullable IOException>> waiting = List.of();
    private @Nullable Runnable onClosed;
    private Cleaner.@Nullable Cleanable cleanable;

    /** Any thread. {@code subject} is the address or path that errors name. */
    public Resource(Loop loop, Object subject) {
        this.loop = loop;
        this.subject = Objects.requireNonNull(subject);
    }

    /** Any thread. */
    public Loop loop() {
        return loop.live();
    }

    public Object subject() {
        return subject;
    }

    /** Any thread, once the operation that opened the resource has completed. */
    public Handle handle() {
        return Objects.requireNonNull(handle);
    }

    public boolean hasHandle() {
        return handle != null;
    }

    /** Takes over a descriptor of this loop's driver. Returns false, having closed it, if the loop is closing. */
    public boolean adopt(Handle opened) {
        handle = opened;
        if (state == State.NEW && !admit()) {
            abandon();
        }
        return state != State.CLOSED;
    }

    /** Runs an action once the resource has closed, for whatever reason. Any thread. */
    public void whenClosed(Runnable action) {
        Runnable watch = () -> {
            if (state == State.CLOSED) {
                action.run();
            } else {
                onClosed = action;
            }
        };
        if (!execute(watch)) {
            action.run();
        }
    }

    /** Closes the resource, with a warning, if {@code owner} becomes unreachable first. */
    public void closeWhenDropped(Object owner, Object description) {
        subject = description;
        String kind = owner.getClass().getSimpleName();
        cleanable = CLEANER.register(owner, () -> {
            if (isOpen()) {
                Log.warn("A " + kind + " of " + subject + " was dropped without close(), and is closed now", null);
                submitClose((_, _) -> {});
            }
        });
    }

    /** Any thread. */
    public boolean isOpen() {
        State now = state;
        return !closeRequested && now != State.CLOSING && now != State.CLOSED;
    }

    /** Whether the calling thread is the loop's. Any thread. */
    boolean isOnLoop() {
        if (loop.inLoop()) {
            return true;
        }
        // A retired loop moved only its tenants, which this is not yet, or no longer.
        Loop live = loop.live();
        if (live.inLoop() && (state == State.NEW || state == State.CLOSED)) {
            loop = live;
            return true;
        }
        return false;
    }

    /** Runs a task on the loop, at once if this is its thread. Returns false if it has terminated. Any thread. */
    public boolean execute(Runnable task) {
        if (!isOnLoop()) {
            return loop.post(new Hop(this, task));
        }
        if (state == State.ARRIVING) {
            arrive();
        }
        if (isOnLoop()) {
            task.run();
            return true;
        }
        return execute(task);
    }

    /** A task that follows the resource, should that move while the task is queued. */
    private record Hop(Resource resource, Runnable task) implements Runnable {
        @Override
        public void run() {
            if (!resource.execute(task)) {
                task.run();
            }
        }
    }

    /** Gets ready for an operation, and returns false if the resource is closed. */
    boolean admit() {
        if (state == State.NEW) {
            join();
        }
        return state != State.CLOSING && state != State.CLOSED;
    }

    private void join() {
        if (loop.isClosing()) {
            state = State.CLOSED;
            return;
        }
        loop.lifecycle().add(this);
        state = loop.lifecycle().isRetiring() ? State.SUSPENDED : State.OPEN;
    }

    /** Any thread. */
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        closeRequested = true;
        Runnable close = () -> {
            if (state == State.CLOSED || !loop.inLoop()) {
                Completion.<@Nullable Void>deliver(completion, null, null);
            } else {
                await(failure -> completion.complete(null, failure));
                evict();
            }
        };
        if (!execute(close)) {
            close.run();
        }
        return Operation.<@Nullable Void>finished();
    }

    /** Closes. Off a loop it also waits, for a few seconds at most, so that the address or path is free. Any thread. */
    public void closeAndWait() {
        CountDownLatch closed = new CountDownLatch(1);
        submitClose((_, failure) -> {
            if (failure != null) {
                Log.warn("Closing " + subject + " failed", failure);
            }
            closed.countDown();
        });
        if (Loop.current() == null && loop().owner() != Thread.currentThread()) {
            try {
                var _ = closed.await(CLOSE_WAIT_SECONDS, TimeUnit.SECONDS);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
            }
        }
    }

    @Override
    public void evict() {
        if (state != State.CLOSING && state != State.CLOSED) {
            state = State.CLOSING;
            pending.interruptAll();
            proceedSoon();
        }
    }

    /** Hands the resource to another loop. Its pending operations carry on there. Any thread. */
    public Operation<@Nullable Void> submitMove(Loop target, Completion<@Nullable Void> completion) {
        if (target.driver().getClass() != loop.driver().getClass()) {
            throw new IllegalArgumentException("cannot move to " + target + ", which runs on another kind of driver");
        }
        Consumer<@Nullable IOException> done = _ ->
                Completion.<@Nullable Void>deliver(completion, null, isOpen() ? null : new ClosedChannelException());
        Runnable move = () -> {
            if (!isOpen() || (target.live() == loop && destination == null)) {
                done.accept(null);
            } else if (target.live().lifecycle().isShutdown()) {
                completion.complete(null, new RejectedExecutionException(target + " is shut down"));
            } else {
                destination = target;
                await(done);
                suspend();
            }
        };
        if (!execute(move)) {
            done.accept(null);
        }
        return Operation.<@Nullable Void>finished();
    }

    @Override
    public void suspend() {
        if (state == State.OPEN) {
            state = State.SUSPENDED;
            pending.interruptAll();
        }
        proceedSoon();
    }

    @Override
    public boolean isQuiet() {
        return state == State.SUSPENDED ? pending.inDriver == 0 : state == State.CLOSING && awaitsOnlyOutsiders();
    }

    private boolean awaitsOnlyOutsiders() {
        return pending.inDriver == 0 && !pending.isEmpty() && !handleClosing;
    }

    /** Continues a close or move in a task of its own, so that no caller finds the resource gone from under it. */
    void proceedSoon() {
        Loop here = loop;
        here.post(() -> {
            if (loop != here || !here.inLoop()) {
                return;
            } else if (state == State.CLOSING && pending.isEmpty() && !handleClosing) {
                closeHandle();
            } else if (state == State.SUSPENDED && destination != null && isQuiet()) {
                moveTo(destination.live());
            }
        });
    }

    @Override
    public void moveTo(@Nullable Loop successor) {
        loop.lifecycle().remove(this);
        pending.moveCount(loop, -1);
        if (handle != null) {
            handle.detach();
        }
        if (successor == null) {
            closeInTransit();
            return;
        }
        closeRequested |= state == State.CLOSING;
        state = State.ARRIVING;
        loop = successor;
        if (!successor.post(() -> execute(() -> {}))) {
            closeInTransit();
        }
    }

    private void arrive() {
        join();
        if (state == State.CLOSED) {
            closeInTransit();
            return;
        }
        pending.moveCount(loop, 1);
        if (handle != null) {
            handle.attach(loop.driver());
        }
        if (closeRequested) {
            evict();
        } else if (destination != null && destination.live() != loop) {
            suspend();
        } else {
            destination = null;
            pending.resumeParked();
            release(null);
        }
    }

    private void closeInTransit() {
        state = State.CLOSED;
        pending.failAll();
        abandon();
    }

    private void closeHandle() {
        handleClosing = true;
        if (handle == null) {
            closed(null);
            return;
        }
        handle.close(new Request() {
            @Override
            public String name() {
                return "close";
            }

            @Override
            public Object subject() {
                return subject;
            }

            @Override
            public void onCount(int count) {
                closed(null);
            }

            @Override
            public void onFailure(IOException failure) {
                closed(failure);
            }
        });
    }

    /** Closes at once, when nothing is pending. */
    public void abandon() {
        if (handle != null && !handleClosing) {
            handleClosing = true;
            handle.discard();
        }
        closed(null);
    }

    private void closed(@Nullable IOException failure) {
        state = State.CLOSED;
        if (loop.inLoop()) {
            loop.lifecycle().remove(this);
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
        release(failure);
    }

    private void await(Consumer<@Nullable IOException> action) {
        waiting = Stream.concat(waiting.stream(), Stream.of(action)).toList();
    }

    private void release(@Nullable IOException failure) {
        List<Consumer<@Nullable IOException>> actions = waiting;
        waiting = List.of();
        for (Consumer<@Nullable IOException> action : actions) {
            try {
                action.accept(failure);
            } catch (Throwable e) {
                loop.report(e);
            }
        }
    }
}
