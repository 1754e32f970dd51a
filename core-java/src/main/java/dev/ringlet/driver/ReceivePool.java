package dev.ringlet.driver;

import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * One loop's allowance of buffers for {@code receive}. A buffer counts against it from {@link #take} until its user
 * closes it, on whichever thread. Everything else here runs on the loop.
 *
 * <p>Stalled streams could hold the whole allowance, so past the limit each stream may still have one buffer.
 */
public final class ReceivePool {
    // The parts of the process's buffer memory that one loop may offer to the kernel, and fill ahead of consumers.
    private static final int STOCK_DIVISOR = 128;
    private static final int READ_AHEAD_DIVISOR = 16;
    // Reading is often what frees memory, so a receive makes do with a smaller buffer when the pool has no whole one.
    private static final int SHRINK_DIVISOR = 8;
    private static final int LEAST_BYTES = 512;

    /** A stream that waits for a buffer. */
    public interface Waiter {
        /** Whether it has closed its last buffer, and so may have another past the limit. */
        boolean mayPassLimit();

        /** The first turn of the loop in which it found no buffer, since it last received. */
        long starvedTurn();

        void retry();
    }

    private final int limit;
    private final int bufferBytes;
    private final Executor loop;
    private final AtomicInteger taken = new AtomicInteger();
    private final AtomicBoolean wakeWanted = new AtomicBoolean();
    private final Runnable onFree = this::freed;
    private final SequencedSet<Waiter> starved = new LinkedHashSet<>();
    // Taken, but still on offer to the kernel.
    private int stocked;
    private int stockLimit;
    private int readAheadLimit;
    private long oldestRetriedTurn = Long.MAX_VALUE;

    public ReceivePool(int limit, int bufferBytes, Executor loop) {
        this.limit = limit;
        this.bufferBytes = bufferBytes;
        this.loop = loop;
        followProcessLimit();
    }

    /** Scales to the limit on buffer memory, which may have changed. */
    public void followProcessLimit() {
        long buffers = BufferPool.limitBytes() / bufferBytes;
        // An eighth, so that the bursts before repeating receives are stopped cannot use up the allowance.
        stockLimit = Math.clamp(buffers / STOCK_DIVISOR, 1, Math.max(limit / 8, 1));
        readAheadLimit = Math.clamp(buffers / READ_AHEAD_DIVISOR, 1, limit - limit / 2);
    }

    /** How many empty buffers may be on offer to the kernel. */
    public int stockLimit() {
        return stockLimit;
    }

    /**
     * Returns an empty buffer that is lent to the caller, or null if the allowance is used up. The caller passes it to
     * {@link #handOut} or {@link #discard}.
     *
     * @throws IOException at the process-wide limit on buffer memory, which {@link BufferLimitException#in} recognises
     */
    public @Nullable IoBuffer take(ReceiveMode mode) throws IOException {
        return take(mode, LEAST_BYTES);
    }

    /** As {@link #take}, for a buffer that no bytes are waiting for. It has the full size, and so spares the pool's last. */
    public @Nullable IoBuffer takeForStock() throws IOException {
        return take(ReceiveMode.ONCE, bufferBytes);
    }

    private @Nullable IoBuffer take(ReceiveMode mode, int leastBytes) throws IOException {
        if (taken.get() >= limit && mode != ReceiveMode.PAST_LIMIT) {
            return null;
        }
        IoBuffer buffer = allocate(leastBytes);
        taken.incrementAndGet();
        stocked++;
        Buffers.LENT.lend(buffer, "receive");
        return buffer;
    }

    private IoBuffer allocate(int leastBytes) throws IOException {
        for (int size = bufferBytes; ; ) {
            try {
                return Buffers.LENT.allocate(size, onFree);
            } catch (BufferLimitException e) {
                if (size <= leastBytes) {
                    throw new IOException(e.getMessage(), e);
                }
                size = Math.max(size / SHRINK_DIVISOR, leastBytes);
            }
        }
    }

    /** Makes a taken buffer, into which bytes have arrived, ready for its user. */
    public IoBuffer handOut(IoBuffer buffer, int byteCount) {
        stocked--;
        Buffers.LENT.filled(buffer, byteCount);
        Buffers.LENT.release(buffer);
        return buffer;
    }

    public void discard(IoBuffer buffer) {
        handOut(buffer, 0).close();
    }

    /** Whether so few buffers are out that streams may read ahead of their consumers. */
    public boolean isRoomy() {
        return taken.get() - stocked < readAheadLimit;
    }

    /** Whether every buffer of the allowance is with a consumer. */
    public boolean isExhausted() {
        return available() <= 0;
    }

    /** The memory of the buffers that are out or on offer. Any thread. */
    public long bytesInUse() {
        return (long) taken.get() * bufferBytes;
    }

    /** Has the stream retry once, in a later task, when it can get a buffer. */
    public void await(Waiter stream) {
        starved.add(stream);
        wakeWanted.set(true);
        if (available() > 0 || stream.mayPassLimit()) {
            requestWake();
        }
    }

    public void stopAwaiting(Waiter stream) {
        starved.remove(stream);
    }

    /**
     * Whether a stream that has had no buffer since this turn, or since an earlier one, is about to try again, or has done so
     * since {@link #forgetRetries}.
     */
    public boolean isRetryingSince(long turn) {
        if (oldestRetriedTurn <= turn) {
            return true;
        }
        for (Waiter stream : starved) {
            if (stream.starvedTurn() <= turn && (!isExhausted() || stream.mayPassLimit())) {
                return true;
            }
        }
        return false;
    }

    public void forgetRetries() {
        oldestRetriedTurn = Long.MAX_VALUE;
    }

    private void retry(Waiter stream) {
        oldestRetriedTurn = Math.min(oldestRetriedTurn, stream.starvedTurn());
        stream.retry();
    }

    private int available() {
        return limit - taken.get() + stocked;
    }

    private void freed() {
        taken.decrementAndGet();
        requestWake();
    }

    private void requestWake() {
        if (wakeWanted.get() && wakeWanted.compareAndSet(true, false)) {
            loop.execute(this::wake);
        }
    }

    // One retry for each buffer, since waking every stream for one buffer would cost quadratic time. A stream may turn
    // out to have no data, so this repeats while buffers and waiting streams remain.
    private void wake() {
        for (int left = Math.min(available(), starved.size()); left > 0 && !starved.isEmpty(); left--) {
            retry(starved.removeFirst());
        }
        // Before the look at each stream, so that a close on another thread is seen either here or by the next wake.
        wakeWanted.set(!starved.isEmpty());
        for (Waiter stream : starved.stream().filter(Waiter::mayPassLimit).toList()) {
            if (starved.remove(stream)) {
                retry(stream);
            }
        }
        if (available() > 0) {
            requestWake();
        }
    }
}
