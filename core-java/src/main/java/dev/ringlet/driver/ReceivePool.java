package dev.ringlet.driver;

import dev.ringlet.io.BufferLimitException;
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
 */
public final class ReceivePool {
    private final int limit;
    private final int bufferBytes;
    private final Executor loop;
    private final AtomicInteger taken = new AtomicInteger();
    private final AtomicBoolean wakeWanted = new AtomicBoolean();
    private final Runnable onFree = this::freed;
    private final SequencedSet<Runnable> starved = new LinkedHashSet<>();
    // Taken, but still on offer to the kernel.
    private int stocked;

    public ReceivePool(int limit, int bufferBytes, Executor loop) {
        this.limit = limit;
        this.bufferBytes = bufferBytes;
        this.loop = loop;
    }

    public int limit() {
        return limit;
    }

    /**
     * Returns an empty buffer that is lent to the caller, or null if the allowance is used up. The caller passes it to
     * {@link #handOut} or {@link #discard}.
     *
     * @throws IOException at the process-wide limit on buffer memory
     */
    public @Nullable IoBuffer take() throws IOException {
        if (taken.get() >= limit) {
            return null;
        }
        IoBuffer buffer;
        try {
            buffer = Buffers.LENT.allocate(bufferBytes, onFree);
        } catch (BufferLimitException e) {
            throw new IOException(e.getMessage(), e);
        }
        taken.incrementAndGet();
        stocked++;
        Buffers.LENT.lend(buffer, "receive");
        return buffer;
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
        return available() > limit / 2;
    }

    /** The memory of the buffers that are out or on offer. Any thread. */
    public long bytesInUse() {
        return (long) taken.get() * bufferBytes;
    }

    /** Runs {@code retry} once, in a later task, when a buffer is available. */
    public void await(Runnable retry) {
        starved.add(retry);
        armWake();
    }

    public void stopAwaiting(Runnable retry) {
        starved.remove(retry);
    }

    private int available() {
        return limit - taken.get() + stocked;
    }

    private void armWake() {
        wakeWanted.set(true);
        if (available() > 0) {
            requestWake();
        }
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
            starved.removeFirst().run();
        }
        if (!starved.isEmpty()) {
            armWake();
        }
    }
}
