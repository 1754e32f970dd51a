package dev.ringlet.loop.op;

import dev.ringlet.driver.ReceivePool;
import dev.ringlet.driver.Request;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Operation;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/**
 * Connections or buffers on their way from the driver to callers. Its request outlives a cancelled caller, and what
 * arrives then waits for the next one. Methods belong to the loop's thread unless they say otherwise.
 *
 * @param <T> what arrives
 */
public abstract class Feed<T> {
    protected final Resource resource;

    private final String name;
    // Guarded by itself: an item is given back at once, from any thread, so that no later call can overtake it.
    private final ArrayDeque<T> items = new ArrayDeque<>(1);
    private final ArrayDeque<IoOperation<?>> waiting = new ArrayDeque<>(1);
    private boolean discarding;
    private volatile @Nullable Pump pump;
    private @Nullable Throwable failure;
    private boolean exhausted;

    @SuppressWarnings("this-escape") // Only discardAll() can be called, and there is no item to discard yet.
    protected Feed(Resource resource, String name) {
        this.resource = resource;
        this.name = name;
        resource.install(this);
    }

    /** Asks the driver for an item, or for a run of them. */
    protected abstract void request(Request request);

    /** Makes an item of what the driver delivered, or returns null if it is of no use. */
    protected abstract @Nullable T itemOf(Object delivered);

    /** Whether a run of items should stop, with this many waiting. */
    protected abstract boolean isFull(int queued);

    /** See {@link ReceivePool.Waiter#mayPassLimit}. */
    protected boolean hasFreedLastItem() {
        return true;
    }

    /** Any thread. */
    protected abstract void discard(T item);

    /** Returns an item to the front of the queue. Any thread. */
    public final void giveBack(T item) {
        if (enqueue(item, true)) {
            resource.execute(this::wake);
        }
    }

    /** Takes the next item. Null means that none is there yet, or that none will come if {@link #isExhausted}. */
    final @Nullable T poll() throws IOException {
        T item = pollQueued();
        if (item == null && failure instanceof Throwable cause) {
            failure = null;
            throw asIoException(cause);
        }
        return item;
    }

    /** Whether {@link #poll} would return an item. It throws what that would throw, and takes nothing. */
    final boolean peek() throws IOException {
        boolean any = queued() > 0;
        if (!any && failure instanceof Throwable cause) {
            throw asIoException(cause);
        }
        return any;
    }

    private IOException asIoException(Throwable cause) {
        return cause instanceof IOException io ? io : new IOException(name + " failed: " + cause, cause);
    }

    /** As {@link #poll}, but it leaves a failure for later. */
    protected final @Nullable T pollQueued() {
        synchronized (items) {
            return items.poll();
        }
    }

    public final boolean hasItems() {
        return queued() > 0;
    }

    final boolean isExhausted() {
        return exhausted;
    }

    /** Whether the feed holds something, or may yet get something, that must be taken before a direct read. The
     * thread that holds the read lane may ask too.
     */
    final boolean isAhead() {
        return pump != null || failure != null || queued() > 0;
    }

    /** Has the operation proceed when there is an item, a failure or the end. The caller goes on to {@link IoOperation#await}. */
    final void awaitItem(IoOperation<?> operation) {
        waiting.add(operation);
        if (pump == null) {
            pump = new Pump();
            pump.submit();
        }
    }

    /** As {@link #awaitItem}, but it stops the running request, and so also proceeds when that has ended. */
    final void awaitStop(IoOperation<?> operation) {
        waiting.add(operation);
        Objects.requireNonNull(pump).cancel();
    }

    final void stopAwaiting(IoOperation<?> operation) {
        waiting.remove(operation);
    }

    /** Queues an item, or discards it and returns false if the resource is closed. */
    final boolean enqueue(T item, boolean first) {
        synchronized (items) {
            if (!discarding) {
                if (first) {
                    items.addFirst(item);
                } else {
                    items.addLast(item);
                }
                return true;
            }
        }
        discard(item);
        return false;
    }

    final void discardAll() {
        List<T> left;
        synchronized (items) {
            discarding = true;
            left = List.copyOf(items);
            items.clear();
        }
        left.forEach(this::discard);
    }

    private int queued() {
        synchronized (items) {
            return items.size();
        }
    }

    private void wake() {
        while (!waiting.isEmpty() && (pump == null || failure != null || queued() > 0)) {
            waiting.remove().proceed();
        }
    }

    /** The request that fills the queue. */
    private final class Pump extends IoOperation<@Nullable Void> implements ReceivePool.Waiter {
        private @Nullable Operation<?> memoryWait;
        private long starvedTurn = Long.MAX_VALUE;

        Pump() {
            super(Feed.this.resource, null, (_, _) -> {});
            background = true;
        }

        @Override
        public String name() {
            return name;
        }

        @Override
        protected boolean issue() {
            // Nobody waits, so a request that was stopped is not issued again.
            if (waiting.isEmpty()) {
                return succeed(null);
            }
            request(this);
            return true;
        }

        @Override
        protected void counted(int count) throws IOException {
            resource.checkEndIsClean();
            exhausted = true;
            succeed(null);
        }

        @Override
        protected void delivered(Object value, boolean more) {
            starvedTurn = Long.MAX_VALUE;
            T item = itemOf(value);
            if (item != null) {
                enqueue(item, false);
            }
            if (!more) {
                succeed(null);
                return;
            }
            wake();
            if (!wasCancelled() && isFull(queued())) {
                cancel();
            }
        }

        @Override
        protected void starved() {
            starvedTurn = Math.min(starvedTurn, resource.loop.counters.turns);
            resource.loop.receivePool().await(this);
            await();
        }

        @Override
        public long starvedTurn() {
            return starvedTurn;
        }

        @Override
        public boolean mayPassLimit() {
            return hasFreedLastItem();
        }

        @Override
        public void retry() {
            proceed();
        }

        @Override
        protected void failed(IOException cause) {
            if (resource.waitsForMemory && BufferLimitException.in(cause) instanceof BufferLimitException refusal) {
                awaitRoom(refusal.neededBytes());
            } else {
                resource.readFailed(cause);
                fail(cause);
            }
        }

        private void awaitRoom(int byteCount) {
            if (isEnding() || resource.state != Resource.State.OPEN) {
                proceed();
                return;
            }
            await();
            memoryWait = BufferPool.submitAwaitRoom(byteCount, (_, cancelled) -> {
                if (cancelled == null) {
                    resource.execute(this::roomCame);
                }
            });
        }

        private void roomCame() {
            if (memoryWait != null && stopWaiting()) {
                proceed();
            }
        }

        @Override
        protected boolean stopWaiting() {
            if (memoryWait != null) {
                memoryWait.cancel();
                memoryWait = null;
            }
            resource.loop.receivePool().stopAwaiting(this);
            return true;
        }

        @Override
        protected void ended(@Nullable Throwable cause) {
            if (cause != null && !(cause instanceof CancellationException)) {
                failure = cause;
            }
            // Last, so that a thread which finds no pump finds all that it has left.
            pump = null;
            wake();
        }
    }
}
