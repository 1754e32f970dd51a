package dev.ringlet.differential;

import dev.ringlet.DriverKind;
import dev.ringlet.RingRuntime;
import dev.ringlet.driver.uring.UringSupport;
import dev.ringlet.testing.LeakCheck;
import dev.ringlet.testing.Logs;
import dev.ringlet.testing.Setup;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A runtime on each driver, to compare with the JDK. Closing it checks for leaks. */
final class Sides implements AutoCloseable {
    private final LeakCheck leaks = new LeakCheck();
    private final Logs logs = new Logs();
    private final Map<Setup, RingRuntime> runtimes = new LinkedHashMap<>();

    Sides() {
        setups().forEach(setup -> runtimes.put(setup, setup.builder().loops(1).build()));
    }

    /** The drivers that can run here. */
    static List<Setup> setups() {
        return Setup.drivers().stream()
                .filter(setup ->
                        setup.driver() == DriverKind.NIO || UringSupport.get().problem() == null)
                .toList();
    }

    void compare(int usualSeedCount, Program program) {
        for (long seed : Seeds.upTo(usualSeedCount)) {
            Trace expected = Run.trace(program, seed, null);
            runtimes.forEach((setup, runtime) -> expected.assertSameAs(
                    Run.trace(program, seed, runtime.loops().getFirst()), setup, seed));
        }
    }

    @Override
    public void close() {
        try (logs) {
            runtimes.values().forEach(RingRuntime::close);
            leaks.assertClean();
            logs.assertNothingUncaught();
        }
    }
}
