package dev.ringlet;

import dev.ringlet.driver.linux.LinuxPlatform;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.LoopGroup;
import dev.ringlet.loop.Pin;
import dev.ringlet.sys.Affinity;
import dev.ringlet.sys.InheritedAffinity;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Gives each loop of a runtime one of the CPUs that the process may use, and keeps what a loop starts from being confined
 * to that CPU. {@link Pin} sees to the threads of which the JDK gives notice. Processes and the other threads are looked
 * for afterwards. Thread-safe.
 */
final class CpuPinning {
    private static final long LOOK_NANOS = 100_000_000;

    /** The body of the thread that looks. */
    final AfterActivity widening;

    private final int[] cpus;
    private final int[] loopsOn;
    private final int processors = Pin.availableProcessors();
    private final InheritedAffinity inherited;

    private CpuPinning(int[] cpus, LoopGroup group) {
        this.cpus = cpus;
        loopsOn = new int[cpus.length];
        inherited = new InheritedAffinity(cpus);
        widening = new AfterActivity(group, LOOK_NANOS, inherited::widen);
    }

    /** Returns null, with a warning, where threads cannot be pinned. */
    static @Nullable CpuPinning create(LoopGroup group) {
        try {
            if (System.getProperty("os.name").equals("Linux") && LinuxPlatform.problem() == null) {
                // The caller may be a pinned loop of another runtime.
                LoopContext.beforeStartingThread();
                JdkStatics.initialize();
                return new CpuPinning(Affinity.allowedCpus(), group);
            }
            Log.warn("Loops are not pinned, since that needs Linux on x86-64 or AArch64", null);
        } catch (IOException | LinkageError e) {
            Log.warn("Loops are not pinned", e);
        }
        return null;
    }

    /** Pins the calling thread to the CPU with the fewest loops, and returns the action that it must run at its end. */
    synchronized Runnable pinCurrentThread() throws IOException {
        int best = 0;
        for (int i = 1; i < cpus.length; i++) {
            best = loopsOn[i] < loopsOn[best] ? i : best;
        }
        int place = best;
        int cpu = cpus[place];
        Affinity.pinTo(cpu);
        Pin.install(
                () -> Affinity.tryAllow(Affinity.SELF, cpu), () -> Affinity.tryAllow(Affinity.SELF, cpus), processors);
        Runnable forget = inherited.addCurrentThread(cpu);
        loopsOn[place]++;
        return () -> {
            free(place);
            try {
                // What this thread has started since the last look could not be traced to it later.
                inherited.widen();
            } finally {
                forget.run();
            }
        };
    }

    private synchronized void free(int place) {
        loopsOn[place]--;
    }
}
