package dev.ringlet.os;

import dev.ringlet.EventLoop;
import dev.ringlet.driver.Driver;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Settings;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.DriverCall;
import dev.ringlet.loop.op.Resource;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * Waits for the operating system on a loop. Any thread may call these, and each can be cancelled. On the NIO driver,
 * those for descriptors and futexes fail with {@link UnsupportedOperationException}.
 */
public final class Os {
    private Os() {}

    /**
     * Returns at once how many more descriptors the process may open. Where that is not known, as outside Linux 6.2 and
     * later, it returns {@link Integer#MAX_VALUE}.
     */
    public static int freeDescriptors() {
        return DescriptorTable.free();
    }

    /** Makes one trip through the driver that does nothing. */
    public static Operation<@Nullable Void> submitNop(EventLoop loop, Completion<@Nullable Void> completion) {
        return DriverCall.run(resource(loop, "on " + loop), null, "nop", Driver::nop, completion);
    }

    /** The future form of {@link #submitNop}. */
    public static IoFuture<@Nullable Void> nopAsync(EventLoop loop) {
        return IoFuture.<@Nullable Void>start(done -> submitNop(loop, done));
    }

    /**
     * Waits until a descriptor that the caller owns can be read without blocking, as {@code poll} does. The end of the
     * stream and an error count too. The caller keeps it open until the completion.
     */
    public static Operation<@Nullable Void> submitAwaitReadable(
            EventLoop loop, int descriptor, Completion<@Nullable Void> completion) {
        return submitAwait(loop, descriptor, false, completion);
    }

    /** The future form of {@link #submitAwaitReadable}. */
    public static IoFuture<@Nullable Void> awaitReadableAsync(EventLoop loop, int descriptor) {
        return IoFuture.<@Nullable Void>start(done -> submitAwaitReadable(loop, descriptor, done));
    }

    /** As {@link #submitAwaitReadable}, for writing. */
    public static Operation<@Nullable Void> submitAwaitWritable(
            EventLoop loop, int descriptor, Completion<@Nullable Void> completion) {
        return submitAwait(loop, descriptor, true, completion);
    }

    /** The future form of {@link #submitAwaitWritable}. */
    public static IoFuture<@Nullable Void> awaitWritableAsync(EventLoop loop, int descriptor) {
        return IoFuture.<@Nullable Void>start(done -> submitAwaitWritable(loop, descriptor, done));
    }

    /**
     * Waits on a futex, if it still holds {@code expected}. The result is true after a wake-up, and false if it held
     * another value. A wake-up that meets a cancel is passed on to the next waiter. It needs Linux 6.7.
     *
     * @param word starts with the futex: four aligned bytes of native memory, which other processes may share
     */
    public static Operation<Boolean> submitFutexWait(
            EventLoop loop, MemorySegment word, int expected, Completion<Boolean> completion) {
        long address = addressOf(word);
        Operation<Boolean> wait = DriverCall.submit(
                resource(loop, word),
                word,
                "futexWait",
                (driver, request) -> driver.futexWait(request, address, expected),
                count -> count.equals(1),
                completion);
        return new Operation<>() {
            @Override
            public void cancel() {
                wait.cancel();
            }

            @Override
            public void giveBack(Boolean woken) {
                if (woken && word.scope().isAlive()) {
                    submitFutexWake(loop, word, 1, (_, _) -> {});
                }
            }
        };
    }

    /** The future form of {@link #submitFutexWait}. */
    public static IoFuture<Boolean> futexWaitAsync(EventLoop loop, MemorySegment word, int expected) {
        return IoFuture.start(done -> submitFutexWait(loop, word, expected, done));
    }

    /** Wakes at most {@code maxWaiters} waiters of a futex, and completes with their number. It needs Linux 6.7. */
    public static Operation<Integer> submitFutexWake(
            EventLoop loop, MemorySegment word, int maxWaiters, Completion<Integer> completion) {
        long address = addressOf(word);
        Settings.checkRange("maxWaiters", maxWaiters, 1, Integer.MAX_VALUE);
        DriverCall.Issue wake = (driver, request) -> driver.futexWake(request, address, maxWaiters);
        return DriverCall.submit(resource(loop, word), word, "futexWake", wake, Integer.class::cast, completion);
    }

    /** The future form of {@link #submitFutexWake}. */
    public static IoFuture<Integer> futexWakeAsync(EventLoop loop, MemorySegment word, int maxWaiters) {
        return IoFuture.start(done -> submitFutexWake(loop, word, maxWaiters, done));
    }

    /**
     * Waits for a signal, such as {@code TERM}, {@code SIGHUP} or {@code int}. From this call until the completion, the
     * signal does not have its usual effect. Every waiter hears it.
     *
     * <p>After its first wait, even a cancelled one, a signal never has its usual effect again. If it comes while nobody waits,
     * once or many times, the next wait hears it once. {@code TERM} and {@code INT} differ: they get their usual effect
     * back, so that a second Ctrl-C ends the process. A {@link SignalSubscription} holds any signal until it is closed.
     *
     * <p>A signal that was heard for a caller who has gone is kept for the next wait. In this form, such a caller says so
     * with {@code giveBack(null)}.
     *
     * @throws IllegalArgumentException if the signal is unknown, or the JVM or the system keeps it for itself
     */
    public static Operation<@Nullable Void> submitAwaitSignal(
            EventLoop loop, String name, Completion<@Nullable Void> completion) {
        return new SignalWait(Loop.unwrap(loop), name, completion).submit();
    }

    /** The future form of {@link #submitAwaitSignal}. */
    public static IoFuture<@Nullable Void> awaitSignalAsync(EventLoop loop, String name) {
        return IoFuture.<@Nullable Void>start(done -> submitAwaitSignal(loop, name, done));
    }

    private static Operation<@Nullable Void> submitAwait(
            EventLoop loop, int descriptor, boolean writable, Completion<@Nullable Void> completion) {
        Settings.checkRange("descriptor", descriptor, 0, Integer.MAX_VALUE);
        DriverCall.Issue poll = (driver, request) -> driver.awaitReady(request, descriptor, writable);
        return DriverCall.run(resource(loop, "descriptor " + descriptor), null, "poll", poll, completion);
    }

    private static Resource resource(EventLoop loop, Object subject) {
        return new Resource(Loop.unwrap(loop), subject);
    }

    // The kernel only reads the word, and reports a bad address, so memory that is freed early does no harm.
    private static long addressOf(MemorySegment word) {
        if (!word.isNative() || word.byteSize() < Integer.BYTES || word.address() % Integer.BYTES != 0) {
            throw new IllegalArgumentException("a futex needs four aligned bytes of native memory, but got " + word);
        } else if (!word.scope().isAlive()) {
            throw new IllegalStateException("the futex's memory has been freed");
        }
        return word.address();
    }
}
