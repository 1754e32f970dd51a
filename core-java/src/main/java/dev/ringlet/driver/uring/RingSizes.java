package dev.ringlet.driver.uring;

import dev.ringlet.driver.DriverOptions;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.io_uring_cqe;
import dev.ringlet.sys.generated.io_uring_params;
import dev.ringlet.sys.generated.io_uring_sqe;
import java.lang.foreign.Arena;

/** Sizes rings so that those of one runtime fit into {@code RLIMIT_MEMLOCK} together. */
public final class RingSizes {
    private static final long PAGE_BYTES = 4096;
    private static final long HEADER_BYTES = 320;
    // Each of these queues takes one page, so smaller ones would save nothing.
    private static final int MIN_SUBMISSIONS = 64;
    private static final int MIN_COMPLETIONS = 128;
    private static final int MAX_SUBMISSIONS = 32_768;
    private static final int MAX_COMPLETIONS = 65_536;

    private RingSizes() {}

    /**
     * Shrinks the queues until this many rings take at most half of the limit. The other half is for zero-copy sends,
     * other runtimes and the user's other processes, which all count against it.
     */
    public static DriverOptions fit(DriverOptions wanted, int rings) {
        long limit = RingSetup.lockedMemoryLimit();
        DriverOptions fitting = within(wanted, limit / 2 / rings);
        return isSameSize(fitting, wanted) || isExemptFrom(limit) ? wanted : fitting;
    }

    public static DriverOptions smallest(DriverOptions wanted) {
        return within(wanted, 0);
    }

    public static boolean isSmallest(DriverOptions options) {
        return isSameSize(options, smallest(options));
    }

    // A record's own equals would leave its class in the JDK's caches of method handles, and so keep its loader alive.
    private static boolean isSameSize(DriverOptions one, DriverOptions other) {
        return one.submissionEntries() == other.submissionEntries()
                && one.completionEntries() == other.completionEntries();
    }

    static DriverOptions within(DriverOptions wanted, long byteCount) {
        int submissions = wanted.submissionEntries();
        int completions = wanted.completionEntries();
        while (lockedBytes(submissions, completions) > byteCount
                && (submissions > MIN_SUBMISSIONS || completions > MIN_COMPLETIONS)) {
            submissions = halved(submissions, MIN_SUBMISSIONS);
            completions = halved(completions, MIN_COMPLETIONS);
        }
        return wanted.withRingEntries(submissions, completions);
    }

    private static int halved(int entries, int least) {
        return entries <= least ? entries : powerOfTwo(entries) / 2;
    }

    /** Counts the submission entries, the two rings, and a page for the ring of receive buffers. */
    static long lockedBytes(int submissions, int completions) {
        long slots = powerOfTwo(submissions);
        long rings = HEADER_BYTES + slots * Integer.BYTES + powerOfTwo(completions) * io_uring_cqe.sizeof();
        return (Math.ceilDiv(slots * io_uring_sqe.sizeof(), PAGE_BYTES) + Math.ceilDiv(rings, PAGE_BYTES) + 1)
                * PAGE_BYTES;
    }

    private static int powerOfTwo(int entries) {
        return Integer.highestOneBit(2 * entries - 1);
    }

    // The limit does not bind a privileged process, and some kernels charge rings to the control group instead. A ring
    // that is larger than the limit shows both. A limit that no ring exceeds is taken to bind.
    private static boolean isExemptFrom(long limit) {
        if (MAX_SUBMISSIONS * io_uring_sqe.sizeof() + MAX_COMPLETIONS * io_uring_cqe.sizeof() <= limit) {
            return false;
        }
        try (Arena arena = Arena.ofConfined()) {
            long ring = RingSetup.call(
                    io_uring_params.allocate(arena), MAX_SUBMISSIONS, MAX_COMPLETIONS, Linux.IORING_SETUP_CQSIZE());
            if (ring >= 0) {
                Syscall.CLOSE.call(ring);
            }
            return ring >= 0;
        }
    }
}
