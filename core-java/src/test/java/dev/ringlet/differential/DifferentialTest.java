package dev.ringlet.differential;

import java.nio.file.Path;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Runs random programs on each driver and on the JDK, and compares what happens. {@link Seeds} tells how to rerun one. */
@EnabledOnOs(OS.LINUX)
class DifferentialTest {
    @AutoClose
    private final Sides sides = new Sides();

    @Test
    void everyCombinationOfOptionsOpensAsInTheJdk(@TempDir Path folder) {
        Sandbox sandbox = Sandbox.in(folder);
        sides.compare(OpenProgram.SEED_COUNT, sandbox.around(new OpenProgram(sandbox.tree())));
    }

    @Test
    void filesBehaveAsInTheJdk(@TempDir Path folder) {
        Sandbox sandbox = Sandbox.in(folder);
        sides.compare(30, sandbox.around(FileProgram.in(sandbox.tree())));
    }

    @Test
    void pathsBehaveAsInTheJdk(@TempDir Path folder) {
        Sandbox sandbox = Sandbox.in(folder);
        sides.compare(40, sandbox.around(new PathProgram(sandbox.tree())));
    }

    @Test
    void datagramsBehaveAsInTheJdk() {
        sides.compare(30, DatagramProgram::execute);
    }
}
