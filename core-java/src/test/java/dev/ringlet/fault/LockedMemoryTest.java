package dev.ringlet.fault;

import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.DriverKind;
import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.os.Os;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.Setup;
import java.lang.management.ManagementFactory;
import java.util.stream.Stream;
import javax.management.MBeanServerDelegate;
import javax.management.NotificationListener;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Many loops under {@code RLIMIT_MEMLOCK}. */
@EnabledOnOs(OS.LINUX)
class LockedMemoryTest {
    private static final long MIB = 1 << 20;

    @BeforeEach
    void needsIoUringAndTheUsualLimit() {
        try (RingRuntime runtime = Setup.URING.builder().loops(1).build()) {
            assumeTrue(runtime.report().lockedMemoryLimit().orElse(0) >= 8 * MIB);
        }
    }

    private static String start(int cpus, long limit, String... drivers) throws Exception {
        ChildJvm child = new ChildJvm().under("prlimit", "--memlock=" + limit);
        if (System.getProperty("user.name").equals("root")) {
            child.under("setpriv", "--bounding-set=-ipc_lock");
        }
        return child.with("-XX:ActiveProcessorCount=" + cpus).run(Child.class, drivers);
    }

    private static void assertPrints(String output, String... parts) {
        Stream.of(parts).forEach(part -> assertTrue(output.contains(part), "no \"" + part + "\" in:\n" + output));
    }

    @Test
    void sixtyFourLoopsGetRingsUnderTheUsualLimit() throws Exception {
        String output = start(64, 8 * MIB, "AUTO");
        assertPrints(output, "AUTO runs 64 loops on IO_URING");
        // The rings are the smallest if the user's other processes hold much of the limit.
        assertTrue(output.contains("up to 256 and 1024") || output.contains("up to 64 and 128"), output);
    }

    @Test
    void autoMovesEveryLoopToNioIfSomeGetNoRingAndIoUringNamesTheLimit() throws Exception {
        String output = start(32, MIB / 8, "AUTO", "IO_URING");
        assumeFalse(output.contains("up to 1024 and 4096"), "this kernel does not count rings as locked memory");
        assertPrints(
                output,
                "AUTO runs 32 loops on NIO",
                "why not io_uring",
                "IO_URING is refused: cannot start an event loop: io_uring is unavailable",
                "RLIMIT_MEMLOCK is 131072");
    }

    // The kernel is made to refuse every ring after the first, which works whether or not it counts locked memory.
    @ParameterizedTest
    @CsvSource({"AUTO, 1024", "AUTO, 8", "IO_URING, 8"})
    void aLoopThatGetsNoRingAfterOthersDidDecidesForTheWholeRuntime(String driver, String entries) throws Exception {
        String output =
                new ChildJvm().with("-Dringlet.loops=3", "-Dringlet.jmx=true").run(RefusedLater.class, driver, entries);
        String outcome = driver.equals("AUTO") ? "AUTO runs 3 loops on NIO" : "IO_URING is refused";
        assertPrints(output, outcome, "io_uring_setup failed", "ENOMEM");
    }

    public static final class RefusedLater {
        private static final int ENOMEM = 12;

        private RefusedLater() {}

        public static void main(String[] arguments) throws Exception {
            // The building thread registers each loop's bean, and the loops that it starts later inherit its filter.
            NotificationListener refuse = (_, _) -> {
                try {
                    Seccomp.failIoUringSetupWith(ENOMEM);
                } catch (Throwable e) {
                    throw new AssertionError(e);
                }
            };
            ManagementFactory.getPlatformMBeanServer()
                    .addNotificationListener(MBeanServerDelegate.DELEGATE_NAME, refuse, null, null);
            int entries = Integer.parseInt(arguments[1]);
            Child.start(RingRuntime.builder().ringEntries(entries, 2 * entries), arguments[0]);
        }
    }

    public static final class Child {
        private Child() {}

        public static void main(String[] drivers) {
            for (String driver : drivers) {
                start(RingRuntime.builder(), driver);
            }
        }

        static void start(RingRuntime.Builder builder, String driver) {
            try (RingRuntime runtime =
                    builder.driver(DriverKind.valueOf(driver)).build()) {
                for (EventLoop loop : runtime.loops()) {
                    Os.nopAsync(loop).join();
                }
                System.out.println(driver + " runs " + runtime.loops().size() + " loops on " + runtime.driver());
                System.out.println(runtime.report());
            } catch (IllegalStateException e) {
                System.out.println(driver + " is refused: " + e.getMessage());
            }
        }
    }
}
