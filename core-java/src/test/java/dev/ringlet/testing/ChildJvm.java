package dev.ringlet.testing;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;

/** Runs a main class of the tests in a JVM of its own, for what changes a whole process. */
public final class ChildJvm {
    private final List<String> prefix = new ArrayList<>();
    // No performance data: a JVM prints a warning if another that is starting has just locked the file for it.
    private final List<String> options =
            new ArrayList<>(List.of("-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"));
    private boolean nativeAccess = true;
    private byte[] input = new byte[0];

    /** Starts the JVM through this command. */
    public ChildJvm under(String... command) {
        prefix.addAll(List.of(command));
        return this;
    }

    public ChildJvm with(String... jvmOptions) {
        options.addAll(List.of(jvmOptions));
        return this;
    }

    public ChildJvm on(Setup setup) {
        var _ = setup.builder();
        return with(
                "-Dringlet.driver=" + setup.driver(),
                "-Dringlet.disableFeatures=" + (setup.equals(Setup.OLD_KERNEL) ? "all" : ""));
    }

    public ChildJvm withoutNativeAccessFlag() {
        nativeAccess = false;
        return this;
    }

    public ChildJvm feeding(byte[] bytes) {
        input = bytes;
        return this;
    }

    /** Returns what it printed to both streams, and fails unless it exits with 0. */
    public String run(Class<?> main, String... arguments) throws IOException, InterruptedException {
        List<String> command = new ArrayList<>(prefix);
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        if (nativeAccess) {
            command.add("--enable-native-access=ALL-UNNAMED");
        }
        command.addAll(options);
        command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
        command.addAll(List.of(arguments));
        Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
        try (InputStream out = process.getInputStream()) {
            Future<byte[]> output = RingTest.inBackground(out::readAllBytes);
            try (OutputStream in = process.getOutputStream()) {
                in.write(input);
            }
            assertTrue(process.waitFor(280, TimeUnit.SECONDS), "the child did not exit");
            String printed = new String(Await.get(output), StandardCharsets.ISO_8859_1);
            assertEquals(0, process.exitValue(), printed);
            return printed;
        } finally {
            process.destroyForcibly();
        }
    }
}
