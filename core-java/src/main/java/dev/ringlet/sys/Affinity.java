package dev.ringlet.sys;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.BitSet;

/** Which CPUs a thread may run on. Threads go by the kernel's numbers. */
public final class Affinity {
    /** Stands for the calling thread. */
    public static final int SELF = 0;

    // Room for 8,192 CPUs, the most that Linux can be built for.
    private static final int MASK_WORDS = 128;

    private Affinity() {}

    public static int[] allowedCpus() throws IOException {
        return allowedCpus(SELF);
    }

    static int[] allowedCpus(int thread) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment mask = arena.allocate(ValueLayout.JAVA_LONG, MASK_WORDS);
            check(Syscall.SCHED_GETAFFINITY.call(thread, mask.byteSize(), mask.address()), "sched_getaffinity");
            return BitSet.valueOf(mask.toArray(ValueLayout.JAVA_LONG)).stream().toArray();
        }
    }

    public static void pinTo(int cpu) throws IOException {
        check(set(SELF, cpu), "pinning to CPU " + cpu);
    }

    /** Returns false if the thread is gone or belongs to another user, or if the process has lost all of these CPUs. */
    public static boolean tryAllow(int thread, int... cpus) {
        return set(thread, cpus) == 0;
    }

    private static long set(int thread, int... cpus) {
        long[] words = new long[MASK_WORDS];
        for (int cpu : cpus) {
            words[cpu / Long.SIZE] |= 1L << (cpu % Long.SIZE);
        }
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment mask = arena.allocateFrom(ValueLayout.JAVA_LONG, words);
            return Syscall.SCHED_SETAFFINITY.call(thread, mask.byteSize(), mask.address());
        }
    }

    private static void check(long result, String action) throws IOException {
        if (result < 0) {
            throw new IOException(action + " failed: " + Errno.describe((int) -result));
        }
    }
}
