package dev.ringlet;

import dev.ringlet.driver.uring.UringSupport;
import dev.ringlet.loop.Log;
import dev.ringlet.sys.Affinity;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Gives each loop of a runtime one of the CPUs that the process may use. Thread-safe. */
final class CpuPinning {
    private final int[] cpus;
    private final int[] loopsOn;

    private CpuPinning(int[] cpus) {
        this.cpus = cpus;
        loopsOn = new int[cpus.length];
    }

    /** Returns null, with a warning, where threads cannot be pinned. */
    static @Nullable CpuPinning create() {
        try {
            if (System.getProperty("os.name").equals("Linux") && UringSupport.platformProblem() == null) {
                return new CpuPinning(Affinity.allowedCpus());
            }
            Log.warn("Loops are not pinned, since that needs Linux on x86-64 or AArch64", null);
        } catch (IOException | LinkageError e) {
            Log.warn("Loops are not pinned", e);
        }
        return null;
    }

    /** Pins the calling thread to the CPU with the fewest loops, and returns the action that frees that place. */
    synchronized Runnable pinCurrentThread() throws IOException {
        int best = 0;
        for (int i = 1; i < cpus.length; i++) {
            best = loopsOn[i] < loopsOn[best] ? i : best;
        }
        Affinity.pinTo(cpus[best]);
        loopsOn[best]++;
        int place = best;
        return () -> free(place);
    }

    private synchronized void free(int place) {
        loopsOn[place]--;
    }
}
