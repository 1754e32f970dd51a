package dev.ringlet.http.sim;

import dev.ringlet.io.BufferPool;
import dev.ringlet.io.internal.Background;
import dev.ringlet.testing.Logs;
import java.lang.reflect.Field;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.logging.Level;
import java.util.logging.LogRecord;

/** Runs seeds, in a JVM that has the {@link #JVM_OPTIONS} and does nothing else. It stops at the first failure. */
final class Seeds {
    /** They take chance out of the order of hash sets. */
    static final List<String> JVM_OPTIONS = List.of("-XX:+UnlockExperimentalVMOptions", "-XX:hashCode=2");

    private static final int TRACE_TAIL = 60;
    private static final int REPLAY_EVERY = 20;

    private Seeds() {}

    public static void main(String[] arguments) throws ReflectiveOperationException {
        Long only = Long.getLong("sim.seed");
        if (only != null) {
            System.out.println(String.join("\n", traceOf(only, Integer.MAX_VALUE)));
            return;
        }
        long first = Long.getLong("sim.firstSeed", 0);
        long count = Long.getLong("sim.seeds", 3_000);
        for (long seed = first; seed < first + count; seed++) {
            List<String> trace = traceOf(seed, TRACE_TAIL);
            if (seed % REPLAY_EVERY == 0 && !trace.equals(traceOf(seed, TRACE_TAIL))) {
                throw new AssertionError("seed " + seed + " does not repeat its run");
            }
        }
        System.out.println(count + " seeds from " + first + " passed");
    }

    private static List<String> traceOf(long seed, int linesOnFailure) throws ReflectiveOperationException {
        // Three threads step in after some real time, in case a loop is blocked. No seed governs them, so they must
        // wait.
        CompletableFuture<Void> over = new CompletableFuture<>();
        CompletableFuture.delayedExecutor(0, TimeUnit.SECONDS, Runnable::run).execute(over::join);
        try {
            synchronized (lock(BufferPool.class, "WAITING")) {
                synchronized (lock(Background.class, "TIMERS")) {
                    return play(seed, linesOnFailure);
                }
            }
        } finally {
            over.complete(null);
        }
    }

    private static Object lock(Class<?> owner, String name) throws ReflectiveOperationException {
        Field field = owner.getDeclaredField(name);
        field.setAccessible(true);
        return field.get(null);
    }

    private static List<String> play(long seed, int linesOnFailure) {
        Run run = new Run(seed);
        List<String> trace = run.world.trace;
        try (Logs logs = new Logs()) {
            run.play();
            for (LogRecord entry : logs.matching("")) {
                if (entry.getLevel().equals(Level.SEVERE)) {
                    throw new AssertionError(entry.getMessage() + ": " + entry.getThrown(), entry.getThrown());
                }
            }
        } catch (AssertionError | RuntimeException e) {
            List<String> tail = trace.subList(Math.max(trace.size() - linesOnFailure, 0), trace.size());
            throw new AssertionError("rerun with -Dsim.seed=" + seed + ": " + e + "\n" + String.join("\n", tail), e);
        }
        return trace;
    }
}
