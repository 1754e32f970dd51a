package dev.ringlet.examples;

import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.examples.support.ExampleTest;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.api.Test;

final class DoctorTest extends ExampleTest {
    @Test
    void reportsTheDriverAndLoopsThatWereAskedFor() throws IOException {
        String typed = " " + setup.name().toUpperCase(Locale.ROOT);
        String report = start(Doctor.class, "--driver=" + typed, "--loops", " 3 ")
                .awaitExit(0)
                .replaceAll(" +", " ");
        assertTrue(report.lines().toList().containsAll(List.of("driver " + setup.name(), "loops 3")), report);
    }
}
