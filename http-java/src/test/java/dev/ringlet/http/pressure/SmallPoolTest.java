package dev.ringlet.http.pressure;

import dev.ringlet.io.BufferPool;
import dev.ringlet.testing.Setup;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.FieldSource;

class SmallPoolTest {
    @ParameterizedTest
    @FieldSource("dev.ringlet.http.pressure.Scenarios#DRIVERS")
    void shortMemorySlowsCallsAndCutsNone(Setup setup, @TempDir Path folder) throws Exception {
        Path file = Files.write(folder.resolve("body"), Routes.BODY);
        Scenarios.runAgainstServers(
                setup,
                Scenarios.jvm(setup, "-Dringlet.bufferMemory=16m", Keys.asJvmOption(), "-Dbody=" + file),
                Child.class);
    }

    static final class Child {
        public static void main(String[] ports) {
            UnreadBodies.run(ports);
            BufferPool.setLimitBytes(8 << 20);
            Path file = Path.of(System.getProperty("body"));
            HeldPool.run(file);
            ManyClients.run(file);
            System.exit(0);
        }
    }
}
