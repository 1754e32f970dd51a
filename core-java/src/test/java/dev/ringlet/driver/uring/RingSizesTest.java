package dev.ringlet.driver.uring;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.driver.DriverOptions;
import java.util.Set;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@EnabledOnOs(OS.LINUX)
class RingSizesTest {
    @ParameterizedTest
    @CsvSource({
        "1024, 4096, 140, 1024, 4096",
        "1024, 4096, 139, 512, 2048",
        "1024, 4096, 62, 256, 1024",
        "1024, 4096, 0, 64, 128",
        "1000, 1000, 60, 512, 512",
        "1, 2, 0, 1, 2",
        "1, 65536, 0, 1, 128"
    })
    void queuesAreHalvedUntilTheyFitAndNeverGrow(
            int submissions, int completions, int kibibytes, int fittingSubmissions, int fittingCompletions) {
        DriverOptions wanted = new DriverOptions(submissions, completions, false, 1, 1, Set.of());
        assertEquals(
                wanted.withRingEntries(fittingSubmissions, fittingCompletions),
                RingSizes.within(wanted, kibibytes * 1024L));
    }
}
