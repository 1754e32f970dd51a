package dev.ringlet.fault;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.Setup;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Disks that fail or hang, and standard streams that nobody reads. Each runs {@link Devices} in a child JVM. */
@EnabledOnOs(OS.LINUX)
@ParameterizedClass(name = "{0}")
@MethodSource("setups")
class DeviceFaultsTest {
    // An ext4 of 128 MiB that has only 24 MiB behind it. The mounts end with their namespace.
    private static final String THIN_DISK = """
            mkdir "$0/backing" "$0/disk" && mount -t tmpfs -o size=24m none "$0/backing" &&
            truncate -s 128m "$0/backing/image" && mkfs.ext4 -q -O ^has_journal "$0/backing/image" &&
            mount -o loop "$0/backing/image" "$0/disk" || { printf 'no disk'; exit 0; }
            "$@"; status=$?; fsfreeze -u "$0/disk" 2>/dev/null; exit $status
            """;

    @Parameter
    Setup setup;

    @TempDir
    Path folder;

    static List<Setup> setups() {
        return List.of(Setup.URING, Setup.NIO);
    }

    @ParameterizedTest
    @ValueSource(strings = {"failedSyncStaysFailed", "frozenDiskHoldsUpNoOther"})
    void onADiskOfItsOwn(String scenario) throws Exception {
        assumeTrue(
                new ProcessBuilder("sh", "-c", "unshare -m true 2>/dev/null")
                                .start()
                                .waitFor()
                        == 0,
                "mounting takes privileges");
        String printed = run(scenario, "unshare", "-m", "sh", "-c", THIN_DISK, folder.toString());
        assumeFalse(printed.endsWith("no disk"), printed);
        assertEquals("done", printed);
    }

    @Test
    void aWriteToATerminalThatNobodyReadsOnlyWaits() throws Exception {
        assumeTrue(Files.exists(Path.of("/dev/pts/ptmx")), "no pseudo-terminals are mounted");
        assertEquals("done", run("blockedOutputOnlyWaits", "sh", "-c", "exec \"$@\" >/dev/ptmx", "sh"));
    }

    @Test
    void soDoesOneToAFullNonBlockingPipe() throws Exception {
        String script = "mkfifo \"$0/pipe\" && exec \"$@\" 1<>\"$0/pipe\"";
        assertEquals("done", run("fullNonBlockingOutputOnlyWaits", "sh", "-c", script, folder.toString()));
    }

    private String run(String scenario, String... wrapper) throws Exception {
        return new ChildJvm().on(setup).under(wrapper).run(Devices.class, scenario, folder.toString());
    }
}
