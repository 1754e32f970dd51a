package dev.ringlet.driver;

import java.io.IOException;
import java.net.ProtocolFamily;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One loop's way into the operating system. Its methods belong to the loop's thread unless they say otherwise.
 *
 * <p>A method here or on a {@link Handle} that takes a {@link Request} either throws, or leads to exactly one final
 * callback on that request, later and on the loop. What a driver cannot do throws {@link
 * UnsupportedOperationException} with the reason.
 */
public interface Driver {
    /** The timeout of an {@link #enter} that waits until something happens. */
    long FOREVER = Long.MAX_VALUE;

    /** Submits what is queued, and waits at most this long for a completion or a wake-up. */
    void enter(long timeoutNanos);

    /**
     * For a loop with no task left. If more reads are queued than suit the processor's caches, submits the oldest of
     * them and everything else, without waiting, and returns true. Otherwise it does nothing.
     */
    default boolean enterWithFewReads() {
        return false;
    }

    /** Submits what is queued, without waiting or collecting. */
    void flush();

    /** Whether something is waiting to be submitted or delivered, as far as it knows without a system call. */
    boolean hasWork();

    /**
     * Delivers the completions that are ready, and returns their number. It asks {@code admit} before each one of a
     * request, and leaves the rest for the next call if that refuses.
     */
    int reap(BooleanSupplier admit);

    /**
     * Marks the present moment, for {@link #hasPassedMark}. It is not called again before that mark has passed. Until then,
     * the loop keeps entering and reaping, and does not wait.
     */
    default void placeMark() {}

    /**
     * Asked after each reap that follows a {@link #placeMark}: whether each request whose socket was ready at the mark has had
     * a callback. Later I/O must not put that off for ever. The default suits a driver that delivers all in one reap.
     */
    default boolean hasPassedMark() {
        return true;
    }

    /** Ends the current or next wait. Any thread may call it, after {@link #close} too. */
    void wakeUp();

    /** Asks for a request to end early. It may still succeed or fail. */
    void cancel(Request request);

    /** Whether the kernel has yet to finish taking what was submitted. Any thread may ask, after {@link #close} too. */
    default boolean isSubmitting() {
        return false;
    }

    /** The number of system calls made to submit and wait. */
    long syscalls();

    /** Frees the driver. No request is in flight and every handle is closed. */
    void close();

    StreamHandle openStream(ProtocolFamily family) throws IOException;

    ListenerHandle openListener(ProtocolFamily family) throws IOException;

    DatagramHandle openDatagram(ProtocolFamily family) throws IOException;

    /** Returns the read end and then the write end. */
    List<ByteHandle> openPipe() throws IOException;

    /** Opens standard input (0), output (1) or error (2). Closing the handle leaves the process's own open. */
    ByteHandle openStandard(int descriptor) throws IOException;

    /** Returns null if this driver cannot move bytes between descriptors, or has none to spare for that. */
    @Nullable
    Conduit openConduit() throws IOException;

    FileCalls files();

    void nop(Request request);

    /** Counts 0 once a descriptor that the caller owns is writable, or readable. */
    void awaitReady(Request request, int descriptor, boolean writable);

    /** Counts 1 after a wake-up, or 0 if the word did not hold {@code expected}. */
    void futexWait(Request request, long address, int expected);

    /** Counts the waiters that it woke. */
    void futexWake(Request request, long address, int maxWaiters);
}
