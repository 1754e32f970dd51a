package dev.ringlet.io;

import dev.ringlet.io.internal.AnyThread;
import dev.ringlet.io.internal.Background;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.memory.Pool;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.TreeMap;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Those who wait for buffer memory. Whoever frees a buffer serves them, the oldest first among those that fit. A large
 * request does not hold up small ones, since these may be what it takes to free memory. Thread-safe.
 *
 * <p>A buffer may be freed under any lock, so a waiter never completes on that stack. It goes on at the loop where it
 * began to wait, or else on a background thread.
 */
final class MemoryQueue {
    private static final long PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(10);
    private static final long RECLAIM_WAIT_MILLIS = 1000;

    private final Pool pool;
    private final Runnable serve = this::serve;

    // Guarded by this.
    private final TreeMap<Long, SequencedSet<Waiter<?>>> bySize = new TreeMap<>();
    private long arrivals;
    private boolean isServing;
    private boolean hasServedLately;
    private boolean isReclaiming;

    MemoryQueue(Pool pool) {
        this.pool = pool;
    }

    Operation<IoBuffer> awaitBuffer(int capacity, Completion<IoBuffer> completion) {
        Waiter<IoBuffer> waiter = new Waiter<IoBuffer>(Pool.sizeFor(capacity), completion) {
            @Override
            IoBuffer take() {
                return IoBuffer.allocate(capacity);
            }

            @Override
            public void giveBack(IoBuffer buffer) {
                buffer.close();
            }
        };
        add(waiter);
        return waiter;
    }

    Operation<@Nullable Void> awaitRoom(long byteCount, Completion<@Nullable Void> completion) {
        Waiter<@Nullable Void> waiter = new Waiter<@Nullable Void>(byteCount, completion);
        if (byteCount <= BufferPool.headroomBytes()) {
            // The caller was refused all the same, perhaps for the second of two buffers, and would spin.
            waiter.afterPause(() -> add(waiter));
        } else {
            add(waiter);
        }
        return waiter;
    }

    private synchronized void add(Waiter<?> waiter) {
        if (waiter.isOver) {
            return;
        }
        if (!isReclaiming) {
            Background.execute(this::reclaimWhileAwaited);
            isReclaiming = true;
        }
        waiter.arrival = arrivals++;
        bySize.computeIfAbsent(waiter.byteCount, _ -> new LinkedHashSet<>()).add(waiter);
        pool.watchFrees(serve);
        serve();
    }

    private void remove(Waiter<?> waiter) {
        waiter.isOver = true;
        waiter.endPause();
        bySize.computeIfPresent(waiter.byteCount, (_, same) -> same.remove(waiter) && same.isEmpty() ? null : same);
        if (bySize.isEmpty()) {
            pool.watchFrees(null);
        }
    }

    /** Never throws, since closing a buffer must not fail. */
    synchronized void serve() {
        if (isServing || bySize.isEmpty()) {
            return;
        }
        isServing = true;
        hasServedLately = true;
        try {
            long room = BufferPool.headroomBytes();
            while (oldestWithin(room) instanceof Waiter<?> next) {
                if (next.wake()) {
                    remove(next);
                    room -= next.byteCount;
                } else {
                    room = next.byteCount - 1;
                }
            }
            // The free memory is in pieces, or was promised to a waiter that may turn out not to need it.
            if (oldestWithin(BufferPool.headroomBytes()) instanceof Waiter<?> next && !next.isPausing()) {
                next.afterPause(this::serve);
            }
        } catch (OutOfMemoryError heapIsFull) {
            // The thread that reclaims dropped buffers serves again.
        } finally {
            isServing = false;
        }
    }

    // The heap may have been full, or a task may hold the loop that times a pause.
    private synchronized void serveIfStalled() {
        if (!hasServedLately) {
            serve();
        }
        hasServedLately = false;
    }

    private @Nullable Waiter<?> oldestWithin(long byteCount) {
        Waiter<?> oldest = null;
        for (SequencedSet<Waiter<?>> same : bySize.headMap(byteCount, true).values()) {
            oldest = oldest == null || same.getFirst().arrival < oldest.arrival ? same.getFirst() : oldest;
        }
        return oldest;
    }

    // An allocation takes back the buffers that were dropped unclosed, but while all wait there may be none.
    private void reclaimWhileAwaited() {
        while (isAwaited()) {
            pool.awaitDropped(RECLAIM_WAIT_MILLIS);
            serveIfStalled();
        }
    }

    private synchronized boolean isAwaited() {
        isReclaiming = !bySize.isEmpty();
        return isReclaiming;
    }

    private class Waiter<T extends @Nullable Object> implements Operation<T> {
        final long byteCount;
        long arrival;
        boolean isOver;
        private final Completion<T> completion;
        private final @Nullable LoopContext home;
        private @Nullable Runnable disarmPause;

        Waiter(long byteCount, Completion<T> completion) {
            this.byteCount = byteCount;
            this.completion = completion;
            home = AnyThread.mayComplete(completion) ? null : LoopContext.current();
        }

        @Nullable
        T take() {
            return null;
        }

        /** Runs the action after a pause on the clock of the waiter's loop, unless the wait ends first. */
        final void afterPause(Runnable action) {
            Runnable resume = () -> {
                synchronized (MemoryQueue.this) {
                    disarmPause = null;
                    action.run();
                }
            };
            synchronized (MemoryQueue.this) {
                disarmPause = home == null ? Background.after(PAUSE_NANOS, resume) : home.after(PAUSE_NANOS, resume);
            }
        }

        final boolean isPausing() {
            return disarmPause != null;
        }

        final void endPause() {
            if (disarmPause != null) {
                disarmPause.run();
                disarmPause = null;
            }
        }

        /** Returns false if the pool refuses after all. */
        final boolean wake() {
            T result;
            try {
                result = take();
            } catch (BufferLimitException refused) {
                return false;
            }
            Runnable complete = () -> completion.complete(result, null);
            if (home == null || !home.post(complete)) {
                Background.execute(complete);
            }
            return true;
        }

        @Override
        public final void cancel() {
            synchronized (MemoryQueue.this) {
                if (isOver) {
                    return;
                }
                boolean wasPausing = isPausing();
                remove(this);
                // Those behind it may have relied on its timer.
                if (wasPausing) {
                    serve();
                }
            }
            Runnable complete = () -> completion.complete(null, new CancellationException(this + " was cancelled"));
            if (home == null || !home.post(complete)) {
                complete.run();
            }
        }

        @Override
        public final String toString() {
            return "the wait for " + byteCount + " bytes of buffer memory";
        }
    }
}
