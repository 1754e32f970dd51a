package dev.ringlet.driver.uring;

import dev.ringlet.driver.DriverOptions;
import dev.ringlet.driver.Feature;
import dev.ringlet.sys.Errno;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.io_uring_params;
import dev.ringlet.sys.generated.rlimit;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.SequencedMap;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;

/** The {@code io_uring_setup} call: its flags, and what its failures mean. */
final class RingSetup {
    /** The optional flags, in the order that kernels gained them. */
    static final SequencedMap<Feature, Integer> FLAGS = new LinkedHashMap<>();

    private static final int MIN_ENTRIES = 8;
    private static final int KERNEL_POLL_IDLE_MILLIS = 10;
    private static final int MEMLOCK_RETRIES = 10;
    private static final long MEMLOCK_RETRY_NANOS = 20_000_000;

    static {
        FLAGS.put(Feature.SUBMIT_ALL, Linux.IORING_SETUP_SUBMIT_ALL());
        FLAGS.put(Feature.COOP_TASKRUN, Linux.IORING_SETUP_COOP_TASKRUN());
        FLAGS.put(Feature.SINGLE_ISSUER, Linux.IORING_SETUP_SINGLE_ISSUER());
        FLAGS.put(Feature.DEFER_TASKRUN, Linux.IORING_SETUP_DEFER_TASKRUN());
        FLAGS.put(Feature.NO_SQARRAY, Linux.IORING_SETUP_NO_SQARRAY());
    }

    private RingSetup() {}

    /** Makes a ring, smaller than asked if locked memory is short, and returns its descriptor. */
    static int open(MemorySegment params, DriverOptions options, Set<Feature> features) throws IOException {
        Set<Feature> usable = new HashSet<>(features);
        int flags = Linux.IORING_SETUP_CQSIZE() | Linux.IORING_SETUP_CLAMP();
        if (options.kernelPolling()) {
            // The polling thread runs the completions' work itself, and the kernel refuses both flags beside it.
            usable.removeAll(List.of(Feature.COOP_TASKRUN, Feature.DEFER_TASKRUN));
            flags |= Linux.IORING_SETUP_SQPOLL();
        }
        if (!usable.contains(Feature.SINGLE_ISSUER)) {
            usable.remove(Feature.DEFER_TASKRUN);
        }
        flags |= flagsOf(usable);
        int submissions = options.submissionEntries();
        int completions = options.completionEntries();
        for (int retries = 0; ; ) {
            long ring = call(params, submissions, completions, flags);
            if (ring >= 0) {
                return (int) ring;
            } else if (ring != -Linux.ENOMEM() || retries == MEMLOCK_RETRIES) {
                throw failure((int) -ring);
            } else if (completions > 2 * MIN_ENTRIES) {
                completions /= 2;
                submissions = Math.min(submissions, completions / 2);
            } else {
                // The kernel frees closed rings in the background.
                retries++;
                LockSupport.parkNanos(MEMLOCK_RETRY_NANOS);
            }
        }
    }

    static int flagsOf(Collection<Feature> features) {
        return features.stream().mapToInt(f -> FLAGS.getOrDefault(f, 0)).reduce(0, (a, b) -> a | b);
    }

    static long call(MemorySegment params, int submissions, int completions, int flags) {
        params.fill((byte) 0);
        io_uring_params.flags(params, flags);
        io_uring_params.cq_entries(params, completions);
        io_uring_params.sq_thread_idle(params, KERNEL_POLL_IDLE_MILLIS);
        return Syscall.IO_URING_SETUP.call(submissions, params.address());
    }

    static IOException failure(int errno) {
        String remedy = "";
        if (errno == Linux.EPERM() || errno == Linux.ENOSYS() || errno == Linux.EACCES()) {
            remedy = "; allow io_uring_setup, io_uring_enter and io_uring_register in the container's seccomp"
                    + " profile, and check the sysctl kernel.io_uring_disabled";
        } else if (errno == Linux.ENOMEM() && lockedMemoryLimit() != Long.MAX_VALUE) {
            remedy = "; RLIMIT_MEMLOCK is " + lockedMemoryLimit() + " bytes, so raise it with ulimit -l";
        }
        return new IOException("io_uring_setup failed: " + Errno.describe(errno) + remedy);
    }

    /** Returns {@link Long#MAX_VALUE} if there is no limit, or if it cannot be read. */
    static long lockedMemoryLimit() {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment limit = rlimit.allocate(arena);
            long result = Syscall.PRLIMIT64.call(0, Linux.RLIMIT_MEMLOCK(), 0, limit.address());
            return result < 0 || rlimit.rlim_cur(limit) < 0 ? Long.MAX_VALUE : rlimit.rlim_cur(limit);
        }
    }
}
