package dev.ringlet.sys;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.BitSet;

/** Which CPUs the calling thread may run on. */
public final class Affinity {
    // Room for 8,192 CPUs, the most that Linux can be built for.
    private static final int MASK_WORDS = 128;

    private Affinity() {}

    public static int[] allowedCpus() throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment mask = arena.allocate(ValueLayout.JAVA_LONG, MASK_WORDS);
            check(Syscall.SCHED_GETAFFINITY.call(0, mask.byteSize(), mask.address()), "sched_getaffinity");
            return BitSet.valueOf(mask.toArray(ValueLayout.JAVA_LONG)).stream().toArray();
        }
    }

    public static void pinTo(int cpu) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment mask = arena.allocate(ValueLayout.JAVA_LONG, MASK_WORDS);
            mask.setAtIndex(ValueLayout.JAVA_LONG, cpu / Long.SIZE, 1L << (cpu % Long.SIZE));
            check(Syscall.SCHED_SETAFFINITY.call(0, mask.byteSize(), mask.address()), "pinning to CPU " + cpu);
        }
    }

    private static void check(long result, String action) throws IOException {
        if (result < 0) {
            throw new IOException(action + " failed: " + Errno.describe((int) -result));
        }
    }
}
