package dev.ringlet.io;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Runs each of the {@link Scenarios} in a JVM of its own. */
@EnabledOnOs(OS.LINUX)
class ProcessTest {
    @ParameterizedTest
    @CsvSource({
        "burst, --enable-native-access=ALL-UNNAMED",
        "burst, --illegal-native-access=deny",
        "survivorsAndViews, --illegal-native-access=warn",
        "busyCommonPool, -Djava.util.concurrent.ForkJoinPool.common.parallelism=2",
        "frameLargerThanTheHeap, -Dringlet.bufferMemory=4m",
        "memoryInPieces, --illegal-native-access=deny",
        "smallMachine, -XX:MaxRAM=256m",
        "droppedBuffers, -Dringlet.traceBuffers=false",
        "droppedBuffers, -Dringlet.traceBuffers=true",
        "classLoaders, --enable-native-access=ALL-UNNAMED"
    })
    void endsWellAndPrintsNothing(String scenario, String option, @TempDir Path folder) throws Exception {
        Path output = folder.resolve("output");
        Process child = new ProcessBuilder(
                        System.getProperty("java.home") + "/bin/java",
                        option,
                        "-Xmx64m",
                        "-XX:+UseSerialGC",
                        "-XX:TieredStopAtLevel=1",
                        "-cp",
                        folderOf(IoBuffer.class) + File.pathSeparator + folderOf(Scenarios.class),
                        Scenarios.class.getName(),
                        scenario)
                .redirectErrorStream(true)
                .redirectOutput(output.toFile())
                .start();
        try {
            assertTrue(child.waitFor(2, TimeUnit.MINUTES), "it never ended");
            assertEquals("", Files.readString(output, UTF_8).replaceAll("(?m)^.*Picked up .*\n", ""));
            assertEquals(0, child.exitValue());
        } finally {
            child.destroyForcibly();
        }
    }

    private static Path folderOf(Class<?> type) throws Exception {
        return Path.of(type.getProtectionDomain().getCodeSource().getLocation().toURI());
    }
}
