package dev.ringlet.sys;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Finds the threads and processes that have inherited the one CPU of a pinned thread, and gives them all CPUs.
 * Thread-safe.
 */
public final class InheritedAffinity {
    private static final Path PROC = Path.of("/proc");
    private static final Path OWN_THREADS = PROC.resolve("self/task");
    private static final int NONE = -1;

    // A mask does not show whether it was inherited or chosen, so only threads that never choose one are touched:
    // those of the JDK, io_uring's workers and pollers, and Ringlet's that belong to no runtime. Linux keeps 15
    // characters of a name.
    private static final Pattern NEVER_PINNED =
            Pattern.compile("ForkJoinPool|process reaper|Cleaner-|VirtualThread-|(Master|Read-|Write-)Poller"
                    + "|InnocuousThread|HttpClient-|Keep-Alive-|iou-|ringlet-[a-z]");

    private final int[] cpus;
    private final Map<Integer, Integer> cpuOfPinned = new ConcurrentHashMap<>();
    // Each is widened once, so that one which goes on to pin itself is left alone.
    private Set<Integer> knownProcesses = Set.of();

    public InheritedAffinity(int[] cpus) {
        this.cpus = cpus.clone();
    }

    /** Notes that the calling thread is pinned, and returns the action that forgets it. */
    public Runnable addCurrentThread(int cpu) {
        try {
            Path own = Files.readSymbolicLink(PROC.resolve("thread-self"));
            int thread = Integer.parseInt(own.getFileName().toString());
            cpuOfPinned.put(thread, cpu);
            return () -> cpuOfPinned.remove(thread);
        } catch (IOException noProc) {
            return () -> {};
        }
    }

    public synchronized void widen() {
        Set<Integer> processes = new HashSet<>();
        for (int thread : numbersIn(OWN_THREADS)) {
            Path folder = OWN_THREADS.resolve(Integer.toString(thread));
            Integer pinnedTo = cpuOfPinned.get(thread);
            int cpu = pinnedTo != null ? pinnedTo : widenIfNeverPinned(thread, folder);
            if (cpu != NONE) {
                for (int process : childrenOf(folder)) {
                    if (processes.add(process) && !knownProcesses.contains(process)) {
                        widenProcess(process, cpu);
                    }
                }
            }
        }
        knownProcesses = processes;
    }

    /** Returns the CPU that the thread had inherited, or {@link #NONE}. */
    private int widenIfNeverPinned(int thread, Path folder) {
        int cpu = onlyCpuOf(thread);
        boolean inherited = cpu != NONE
                && cpuOfPinned.containsValue(cpu)
                && NEVER_PINNED.matcher(read(folder.resolve("comm"))).lookingAt();
        return inherited && Affinity.tryAllow(thread, cpus) ? cpu : NONE;
    }

    private void widenProcess(int process, int cpu) {
        Path threads = PROC.resolve(process + "/task");
        Set<Integer> seen = new HashSet<>();
        // A thread may start another just before it is widened, so the list is read until it holds none to widen.
        for (boolean again = true; again; ) {
            again = false;
            for (int thread : numbersIn(threads)) {
                if (seen.add(thread) && onlyCpuOf(thread) == cpu && Affinity.tryAllow(thread, cpus)) {
                    again = true;
                    childrenOf(threads.resolve(Integer.toString(thread))).forEach(child -> widenProcess(child, cpu));
                }
            }
        }
    }

    private static int onlyCpuOf(int thread) {
        try {
            int[] allowed = Affinity.allowedCpus(thread);
            return allowed.length == 1 ? allowed[0] : NONE;
        } catch (IOException ended) {
            return NONE;
        }
    }

    // The file needs CONFIG_PROC_CHILDREN.
    private static List<Integer> childrenOf(Path thread) {
        return numbers(read(thread.resolve("children")).strip().split(" ", -1));
    }

    private static List<Integer> numbersIn(Path folder) {
        return numbers(Objects.requireNonNullElse(folder.toFile().list(), new String[0]));
    }

    private static List<Integer> numbers(String[] words) {
        return Stream.of(words)
                .filter(word -> !word.isEmpty())
                .map(Integer::valueOf)
                .toList();
    }

    private static String read(Path file) {
        try {
            return Files.readString(file, StandardCharsets.ISO_8859_1);
        } catch (IOException ended) {
            return "";
        }
    }
}
