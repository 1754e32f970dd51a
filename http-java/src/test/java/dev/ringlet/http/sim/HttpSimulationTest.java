package dev.ringlet.http.sim;

import dev.ringlet.testing.ChildJvm;
import org.junit.jupiter.api.Test;

/**
 * Runs the real server against the real client on a simulated network, with a virtual clock. {@code -Dsim.seed=N} reruns
 * one seed and prints its trace. {@code -Dsim.seeds=N} sets how many seeds run, and {@code -Dsim.firstSeed=N} the first.
 */
class HttpSimulationTest {
    // The buffer pool belongs to the process, so what other tests leave in it would change a run.
    @Test
    void everyCallEndsOnTimeWithItsOwnBodyOrAReason() throws Exception {
        ChildJvm jvm = new ChildJvm().with(Isolation.JVM_OPTIONS.toArray(String[]::new));
        System.getProperties().stringPropertyNames().stream()
                .filter(name -> name.startsWith("sim."))
                .forEach(name -> jvm.with("-D" + name + "=" + System.getProperty(name)));
        System.out.print(jvm.run(Seeds.class));
    }
}
