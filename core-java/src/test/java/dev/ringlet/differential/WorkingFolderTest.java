package dev.ringlet.differential;

import dev.ringlet.testing.ChildJvm;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/**
 * Compares programs of relative paths in a child JVM, whose working folder is renamed and replaced while it runs. Under
 * root, the child gives up its right to pass over permissions, so that they count.
 */
@EnabledOnOs(OS.LINUX)
class WorkingFolderTest {
    private static final Path SETPRIV = Path.of("/usr/bin/setpriv");

    @TempDir
    Path folder;

    @Test
    void relativePathsFollowTheWorkingFolder() throws Exception {
        runIn(new ChildJvm());
    }

    @Test
    void relativePathsStayInAnotherUserDir() throws Exception {
        runIn(new ChildJvm().with("-Duser.dir=" + folder.resolve("sandbox/elsewhere")));
    }

    @Test
    void relativePathsStayWithAUserDirThatNamesTheWorkingFolderThroughALink() throws Exception {
        Path link = Files.createSymbolicLink(folder.resolve("current"), Path.of("sandbox"));
        runIn(new ChildJvm().with("-Duser.dir=" + link.resolve("work")));
    }

    private void runIn(ChildJvm jvm) throws Exception {
        Path sandbox = folder.resolve("sandbox");
        Path work = Files.createDirectories(sandbox.resolve("work"));
        Files.createDirectory(sandbox.resolve("elsewhere"));
        if (Files.getAttribute(work, "unix:uid").equals(0) && Files.isExecutable(SETPRIV)) {
            jvm.under(SETPRIV.toString(), "--bounding-set=-dac_override,-dac_read_search");
        }
        jvm.under("sh", "-c", "cd \"$0\" && exec \"$@\"", work.toString())
                .with(Seeds.jvmOptions())
                .run(Child.class, sandbox.toString());
    }

    /** Fails if a driver differs from the JDK, be its runtime older than the rename or younger. */
    static final class Child {
        private Child() {}

        static void main(String[] arguments) throws IOException {
            Path folder = Path.of(arguments[0]);
            Path work = folder.resolve("work");
            Path moved = folder.resolve("moved");
            Program program = new Sandbox(folder, List.of(work, moved, folder.resolve("elsewhere")))
                    .around(new PathProgram(Path.of("")));
            try (Sides older = new Sides()) {
                Files.move(work, moved);
                Files.createDirectory(work);
                older.compare(8, program);
            }
            try (Sides younger = new Sides()) {
                younger.compare(2, program);
            }
        }
    }
}
