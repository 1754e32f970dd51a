package dev.ringlet.http.sim;

import dev.ringlet.testing.Logs;
import java.util.Arrays;
import java.util.List;
import java.util.logging.Level;
import java.util.logging.LogRecord;

/** Runs seeds until one fails, in a JVM that has the {@link Isolation#JVM_OPTIONS} and does nothing else. */
final class Seeds {
    private static final int TRACE_TAIL = 60;
    private static final int REPLAY_EVERY = 20;

    private Seeds() {}

    public static void main(String[] arguments) {
        Isolation.withoutBackgroundThreads(Seeds::runChosen);
    }

    private static void runChosen() {
        Long only = Long.getLong("sim.seed");
        if (only != null) {
            System.out.println(String.join("\n", play(only, Integer.MAX_VALUE).world.trace));
            return;
        }
        long first = Long.getLong("sim.firstSeed", 0);
        long count = Long.getLong("sim.seeds", 4_000);
        for (long seed = first; seed < first + count; seed++) {
            Run run = play(seed, TRACE_TAIL);
            List<String> trace = run.world.trace;
            // What a full pool still has room for depends on the holes that earlier runs have left.
            List<String> again = seed % REPLAY_EVERY == 0 && run.setting.hasMemoryToSpare()
                    ? play(seed, TRACE_TAIL).world.trace
                    : trace;
            int at = Arrays.mismatch(trace.toArray(), again.toArray());
            if (at >= 0) {
                throw new AssertionError("seed " + seed + " does not repeat its run: " + around(trace, at) + " became "
                        + around(again, at));
            }
        }
        System.out.println(count + " seeds from " + first + " passed");
    }

    private static Run play(long seed, int linesOnFailure) {
        Run run = new Run(seed);
        List<String> trace = run.world.trace;
        try (Logs logs = new Logs()) {
            Isolation.runAlone(run::play);
            for (LogRecord entry : logs.matching("")) {
                if (entry.getLevel().equals(Level.SEVERE)) {
                    throw new AssertionError(entry.getMessage() + ": " + entry.getThrown(), entry.getThrown());
                }
            }
        } catch (AssertionError | RuntimeException e) {
            List<String> tail = trace.subList(Math.max(trace.size() - linesOnFailure, 0), trace.size());
            throw new AssertionError("rerun with -Dsim.seed=" + seed + ": " + e + "\n" + String.join("\n", tail), e);
        }
        return run;
    }

    private static List<String> around(List<String> trace, int index) {
        return trace.subList(Math.max(index - 3, 0), Math.min(index + 1, trace.size()));
    }
}
