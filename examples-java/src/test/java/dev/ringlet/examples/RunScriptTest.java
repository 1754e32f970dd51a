package dev.ringlet.examples;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.examples.support.Child;
import dev.ringlet.examples.support.ProcessTest;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Runs a copy of {@code ./run} in a small project, whose Maven and JDK only print how they were called. */
@EnabledOnOs({OS.LINUX, OS.MAC})
final class RunScriptTest extends ProcessTest {
    private static final FileTime LONG_AGO = FileTime.fromMillis(1_000_000_000_000L);

    private Path home;
    private Path root;

    @BeforeEach
    void makeProject(@TempDir Path temporary) throws IOException {
        home = temporary.toRealPath();
        root = home.resolve("my project");
        script(root.resolve("run"), Files.readString(Path.of("../run")));
        write(root.resolve("pom.xml"), "");
        for (String module : List.of("core-java", "examples-java", "bench")) {
            write(root.resolve(module + "/pom.xml"), "<artifactId>ringlet-core-java</artifactId>\n");
            write(root.resolve(module + "/src/main/A.java"), "");
            write(root.resolve(module + "/src/test/ATest.java"), "");
        }
        write(home.resolve("jdk/release"), "JAVA_VERSION=\"25.0.1\"\n");
        script(home.resolve("jdk/bin/javac"), "");
        script(home.resolve("jdk/bin/java"), "#!/bin/sh\necho \"pid $$ in $(pwd -P)\"; printf '[%s]' \"$@\"\n");
        script(home.resolve("bin/mvn"), """
                #!/bin/sh
                echo "mvn $*"
                [ ! -e broken ] || exit 1
                for module in core-java examples-java bench; do
                  mkdir -p $module/target/classes
                  printf %s "$PWD/core-java/target/classes" > $module/target/classpath.txt
                done
                """);
        age();
    }

    @Test
    void becomesTheJvmAndPassesOnWhatWasTyped() throws IOException {
        Child run = run("echo-java", "--host", "a b", "*");
        String output = run.awaitExit(0);
        assertTrue(output.contains("pid " + run.pid() + " in " + home + "\n"), output);
        assertTrue(output.contains("[--enable-native-access=ALL-UNNAMED][-Xmx9m][-Dx=*][-cp][" + root), output);
        assertTrue(output.endsWith("[dev.ringlet.examples.JavaEcho][--host][a b][*]"), output);
    }

    @Test
    void buildsOnlyWhenASourceOfTheCommandChanged() throws IOException {
        assertTrue(builds());
        age();
        write(root.resolve("bench/src/main/A.java"), "another command's");
        write(root.resolve("core-java/src/test/ATest.java"), "a test");
        assertFalse(builds());
        write(root.resolve("core-java/src/main/A.java"), "changed");
        assertTrue(builds());
        age();
        Files.delete(root.resolve("examples-java/src/main/A.java"));
        assertTrue(builds());
        age();
        Files.delete(root.resolve("core-java/target/classes"));
        assertTrue(builds());
    }

    @Test
    void aFailedBuildShowsItsLogAndIsTriedAgain() throws IOException {
        write(root.resolve("broken"), "");
        String output = run("doctor").awaitExit(1);
        assertTrue(output.contains("-Dquick -pl examples-java -am compile"), output);
        Files.delete(root.resolve("broken"));
        assertTrue(builds());
    }

    @Test
    void benchmarksAndTestsRunInTheRoot() throws IOException {
        assertTrue(run("bench", "echo").awaitExit(0).contains(" in " + root + "\n"));
        assertTrue(run("test", "-pl", "core-java").awaitExit(0).endsWith("verify -pl core-java\n"));
    }

    @Test
    void anOldJdkIsPassedOver() throws IOException {
        write(home.resolve("jdk/release"), "JAVA_VERSION=\"21.0.1\"\n");
        script(home.resolve("bin/mvn"), "#!/bin/sh\ngrep JAVA_VERSION= \"$JAVA_HOME/release\"\n");
        write(home.resolve(".jdks/new/release"), "JAVA_VERSION=\"26\"\n");
        script(home.resolve(".jdks/new/bin/javac"), "");
        String version = run("test").awaitExit(0).replaceAll("(?s)\\D*(\\d+).*", "$1");
        assertTrue(Integer.parseInt(version) >= 25, version);
    }

    @Test
    void helpAndAnUnknownCommandBuildNothing() throws IOException {
        assertTrue(run("--help").awaitExit(0).contains("udp-echo"));
        assertTrue(run("help", "test").awaitExit(0).startsWith("Usage: ./run test"));
        run("ecko").awaitError(2, "unknown command 'ecko'");
        assertEquals(run("--help").awaitExit(0), run().awaitExit(2));
        assertFalse(Files.exists(root.resolve("core-java/target")));
    }

    private boolean builds() throws IOException {
        return run("doctor").awaitExit(0).contains("Building");
    }

    private Child run(String... arguments) throws IOException {
        ProcessBuilder builder = new ProcessBuilder(root.resolve("run").toString()).directory(home.toFile());
        builder.command().addAll(List.of(arguments));
        builder.environment().put("HOME", home.toString());
        builder.environment().put("JAVA_HOME", home.resolve("jdk").toString());
        builder.environment().put("JAVA_OPTS", "-Xmx9m  -Dx=*");
        builder.environment().put("PATH", home.resolve("bin") + ":" + System.getenv("PATH"));
        return closeLater(new Child(builder));
    }

    /** Makes the next change newer than the last build, however coarse the file system's clock is. */
    private void age() throws IOException {
        try (Stream<Path> files = Files.walk(root)) {
            for (Path file : files.toList()) {
                Files.setLastModifiedTime(file, LONG_AGO);
            }
        }
    }

    private static void write(Path file, String text) throws IOException {
        Files.createDirectories(file.getParent());
        Files.writeString(file, text);
    }

    private static void script(Path file, String text) throws IOException {
        write(file, text);
        assertTrue(file.toFile().setExecutable(true));
    }
}
