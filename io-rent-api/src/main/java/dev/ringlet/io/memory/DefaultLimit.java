package dev.ringlet.io.memory;

import com.sun.management.HotSpotDiagnosticMXBean;
import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;

/** Works out how much memory buffers may take, where nobody has set a limit. */
public final class DefaultLimit {
    private static final long LEAST_BYTES = 8L << 20;
    private static final long MOST_BYTES = 1L << 30;

    private DefaultLimit() {}

    /** Half of what the heap leaves of the process's memory. The JVM itself needs the other half. */
    public static long bytes() {
        long heap = Runtime.getRuntime().maxMemory();
        if (ModuleLayer.boot().findModule("jdk.management").isEmpty()) {
            // By default the heap is a quarter of the memory, or half of a small one.
            return Math.clamp(heap / 2, LEAST_BYTES, MOST_BYTES);
        }
        long memory = Management.processMemory();
        return Math.clamp(Math.max((memory - heap) / 2, memory / 16), LEAST_BYTES, MOST_BYTES);
    }

    /** A class of its own, so that it is loaded only where its module is present. */
    private static final class Management {
        /** The least of the machine's memory, the container's limit and {@code -XX:MaxRAM}. */
        static long processMemory() {
            long memory = ((OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean()).getTotalMemorySize();
            try {
                HotSpotDiagnosticMXBean options = ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class);
                long given = Long.parseLong(options.getVMOption("MaxRAM").getValue());
                return given > 0 ? Math.min(memory, given) : memory;
            } catch (IllegalArgumentException noSuchOption) {
                return memory;
            }
        }
    }
}
