package dev.ringlet;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.net.ServerOptions;
import dev.ringlet.os.Os;
import dev.ringlet.testing.Setup;
import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SettingsTest {
    @AfterEach
    void clearProperties() {
        Stream.of("loops", "driver", "jmx", "disableFeatures").forEach(name -> System.clearProperty("ringlet." + name));
    }

    private static void assertRefused(String word, Consumer<RingRuntime.Builder> setting) {
        assertMentions(assertThrows(IllegalArgumentException.class, () -> setting.accept(RingRuntime.builder())), word);
    }

    @Test
    void badValuesAreRefusedByName() {
        assertRefused("loops", builder -> builder.loops(0));
        assertRefused("tasks", builder -> builder.turnLimit(0, Duration.ofMillis(1)));
        assertRefused("slice", builder -> builder.turnLimit(1, Duration.ZERO));
        assertRefused("spin", builder -> builder.spin(Duration.ofMillis(-1)));
        assertRefused("submissions", builder -> builder.ringEntries(1 << 20, 1 << 20));
        assertRefused("completions", builder -> builder.ringEntries(8, 4));
        assertRefused("bufferBytes", builder -> builder.receiveBuffers(1, 0));
        assertRefused("queued", builder -> builder.blockingPool(1, 0));
        assertRefused("warp_drive", builder -> builder.disableFeatures("futex, warp_drive"));
        assertRefused("maxConnections", _ -> ServerOptions.defaults().withMaxConnections(0));
        assertRefused("SIGKILL", _ -> Os.submitAwaitSignal(RingRuntime.shared().next(), "kill", (_, _) -> {}));
    }

    @Test
    void propertiesAreReadAsPeopleTypeThem() {
        System.setProperty("ringlet.loops", " 3 ");
        System.setProperty("ringlet.driver", " NIO");
        try (RingRuntime runtime = RingRuntime.builder().build()) {
            assertEquals(3, runtime.loops().size());
            assertEquals(DriverKind.NIO, runtime.report().driver());
            assertEquals(Optional.empty(), runtime.report().fallbackReason());
        }
        assertEquals(DriverKind.IO_URING, DriverKind.parse("IO-Uring "));
    }

    @ParameterizedTest
    @ValueSource(strings = {"loops", "driver", "jmx", "disableFeatures"})
    void aBadPropertyIsNamedWithItsValue(String name) {
        System.setProperty("ringlet." + name, "many");
        assertMentions(assertThrows(IllegalArgumentException.class, RingRuntime::builder), "ringlet." + name, "many");
    }

    @Test
    void theReportListsOnlyFeaturesThatAreOn() {
        try (RingRuntime runtime = Setup.URING
                .builder()
                .disableFeatures(" Multishot-Accept  FUTEX")
                .build()) {
            SystemReport report = runtime.report();
            assertTrue(report.features().contains("splice"));
            assertFalse(report.features().contains("multishot_accept"));
            assertTrue(report.openFilesLimit().orElseThrow() > 0
                    && report.lockedMemoryLimit().isPresent());
        }
    }

    @Test
    void theSharedRuntimeIgnoresClosingAndKeepsNoJvmAlive() {
        RingRuntime shared = RingRuntime.shared();
        shared.close();
        shared.next().shutdown();
        assertEquals(
                Set.of(true),
                Set.copyOf(
                        get(shared.onEveryLoopAsync(_ -> Thread.currentThread().isDaemon()))));
        assertEquals(Runtime.getRuntime().availableProcessors(), shared.loops().size());
    }
}
