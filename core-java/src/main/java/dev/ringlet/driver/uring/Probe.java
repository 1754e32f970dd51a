package dev.ringlet.driver.uring;

import dev.ringlet.driver.Feature;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.io_uring_params;
import dev.ringlet.sys.generated.io_uring_probe;
import dev.ringlet.sys.generated.io_uring_probe_op;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.regex.Pattern;

/** Asks the kernel what its io_uring can do. */
final class Probe {
    private static final int MAX_OPCODES = 256;

    private Probe() {}

    static Set<Feature> features() throws IOException {
        Set<Feature> features = EnumSet.of(Feature.SPLICE, Feature.CALLER_IO);
        // Setup flags can only be tried. Each kernel has a prefix of them, so the newest is dropped until one works.
        List<Feature> flags = new ArrayList<>(RingSetup.FLAGS.keySet());
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment params = io_uring_params.allocate(arena);
            long ring;
            while ((ring = RingSetup.call(params, 1, 0, RingSetup.flagsOf(flags))) == -Linux.EINVAL()
                    && !flags.isEmpty()) {
                flags.removeLast();
            }
            if (ring < 0) {
                throw RingSetup.failure((int) -ring);
            }
            try {
                features.addAll(flags);
                addProbed(features, (int) ring, io_uring_params.features(params), arena);
                return features;
            } finally {
                Syscall.CLOSE.call(ring);
            }
        }
    }

    private static void addProbed(Set<Feature> features, int ring, int featureBits, Arena arena) throws IOException {
        MemorySegment probe = arena.allocate(io_uring_probe.sizeof() + MAX_OPCODES * io_uring_probe_op.sizeof(), 8);
        long result = Syscall.IO_URING_REGISTER.call(ring, Linux.IORING_REGISTER_PROBE(), probe.address(), MAX_OPCODES);
        IntPredicate has = opcode -> (io_uring_probe_op.flags(
                                probe.asSlice(io_uring_probe.ops$offset() + opcode * io_uring_probe_op.sizeof()))
                        & Linux.IO_URING_OP_SUPPORTED())
                != 0;
        // MKDIRAT came with 5.15, as did the cap on kernel workers.
        if (result < 0 || !has.test(Linux.IORING_OP_MKDIRAT())) {
            throw new IOException("it needs Linux 5.15 or later, and this is " + System.getProperty("os.version"));
        }
        // Features without a probe of their own are told by one that came in the same release.
        if (features.contains(Feature.SUBMIT_ALL)) {
            features.add(Feature.REGISTERED_RING);
        }
        if (has.test(Linux.IORING_OP_SOCKET())) {
            features.add(Feature.BUFFER_RING);
            if (!hasFaultyMultishotAccept(System.getProperty("os.version"))) {
                features.add(Feature.MULTISHOT_ACCEPT);
            }
        }
        if (has.test(Linux.IORING_OP_SEND_ZC())) {
            features.addAll(List.of(Feature.ZERO_COPY_SEND, Feature.MULTISHOT_RECEIVE));
        }
        if (has.test(Linux.IORING_OP_FUTEX_WAIT())) {
            features.add(Feature.FUTEX);
        }
        if (has.test(Linux.IORING_OP_FTRUNCATE())) {
            features.add(Feature.FTRUNCATE);
        }
        // Before 6.13, a freed slot kept its socket open until every older request on any slot had ended. The first
        // opcode after LISTEN came with 6.15.
        if (has.test(Linux.IORING_OP_LISTEN() + 1)) {
            features.add(Feature.REGISTERED_FILES);
        }
        if ((featureBits & Linux.IORING_FEAT_NO_IOWAIT()) != 0) {
            features.add(Feature.NO_IOWAIT);
        }
    }

    /** From Linux 6.6.1 to 6.7.4 it can deliver a number that is no descriptor (liburing issue 1062). */
    static boolean hasFaultyMultishotAccept(String release) {
        int[] version = Pattern.compile("\\d{1,9}")
                .matcher(release.replaceFirst("[^\\d.].*", ""))
                .results()
                .mapToInt(number -> Integer.parseInt(number.group()))
                .limit(3)
                .toArray();
        return Arrays.compare(version, new int[] {6, 6, 1}) >= 0 && Arrays.compare(version, new int[] {6, 7, 4}) <= 0;
    }
}
