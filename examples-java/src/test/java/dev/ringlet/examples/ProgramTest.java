package dev.ringlet.examples;

import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.examples.support.ProcessTest;
import java.io.IOException;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class ProgramTest extends ProcessTest {
    @ParameterizedTest
    @CsvSource({
        "--colour, --colour",
        "--port, --port",
        "--port=eighty, not a whole number",
        "--port=65536, from 0 to 65535",
        "--loops=0, loops",
        "--driver=epoll, io_uring or nio"
    })
    void aBadCommandLineGetsOneLineThatNamesTheCause(String argument, String cause) throws IOException {
        java(JavaEcho.class, "--driver=nio", argument).awaitError(2, cause, "./run echo-java --help");
    }

    @Test
    void helpListsTheFlagsAndTheirDefaults() throws IOException {
        String help = java(JavaEcho.class, "--help").awaitExit(0);
        assertTrue(
                Stream.of("./run echo-java", "--port", "8080", "--host", "--loops", "--driver")
                        .allMatch(help::contains),
                help);
    }

    @Test
    void theJavaExamplesHaveNoKotlinOnTheirClassPath() {
        assertThrows(ClassNotFoundException.class, () -> Class.forName("kotlin.Unit"));
    }
}
