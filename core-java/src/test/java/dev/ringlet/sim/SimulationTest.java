package dev.ringlet.sim;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.testing.Logs;
import java.util.List;
import java.util.logging.LogRecord;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/**
 * Runs loops, sockets, files, pipes, the buffered layer and the adapters over a simulated kernel. {@code -Dsim.seed=N} reruns one seed and prints
 * its trace, and {@code -Dsim.seeds=N} sets how many seeds run.
 */
class SimulationTest {
    private static final int TRACE_TAIL = 40;

    @Test
    void everyOperationEndsOnceAndNothingIsLost() {
        Long only = Long.getLong("sim.seed");
        if (only != null) {
            System.out.println(String.join("\n", traceOf(only, Integer.MAX_VALUE)));
            return;
        }
        LongStream.range(0, Long.getLong("sim.seeds", 2_500)).forEach(seed -> traceOf(seed, TRACE_TAIL));
    }

    @Test
    void aSeedRepeatsItsRunExactly() {
        for (long seed = 0; seed < 100; seed++) {
            assertEquals(traceOf(seed, TRACE_TAIL), traceOf(seed, TRACE_TAIL), "seed " + seed);
        }
    }

    private static List<String> traceOf(long seed, int linesOnFailure) {
        Simulation simulation = new Simulation(seed);
        List<String> trace = simulation.world.trace;
        try (Logs logs = new Logs()) {
            simulation.run();
            for (LogRecord uncaught : logs.matching("Uncaught")) {
                if (!(uncaught.getThrown() instanceof Calls.Thrown)) {
                    throw new AssertionError(uncaught.getMessage(), uncaught.getThrown());
                }
            }
        } catch (AssertionError | RuntimeException e) {
            List<String> tail = trace.subList(Math.max(trace.size() - linesOnFailure, 0), trace.size());
            throw new AssertionError("rerun with -Dsim.seed=" + seed + ": " + e + "\n" + String.join("\n", tail), e);
        }
        return trace;
    }
}
