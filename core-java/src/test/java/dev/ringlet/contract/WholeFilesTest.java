package dev.ringlet.contract;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.fs.RingFiles;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Reading a whole file, and replacing one. */
@OnDrivers
class WholeFilesTest extends RingTest {
    @TempDir
    Path folder;

    @Test
    void whatIsReplacedIsReadBack() {
        Path path = folder.resolve("n".repeat(255));
        for (int size : new int[] {1_500_000, 0, 1, 4096, 70_000}) {
            get(RingFiles.replaceAsync(loop, path, Bytes.of(0, size)));
            assertArrayEquals(Bytes.of(0, size), get(RingFiles.readAllBytesAsync(loop, path)));
            assertEquals(size, get(RingFiles.readAllBytesAsync(loop, path, size)).length);
        }
        assertEquals(List.of(path), names());
    }

    @Test
    void aFileThatClaimsAnotherSizeIsReadToItsEnd() throws Exception {
        for (Path path : List.of(Path.of("/proc/self/cmdline"), Path.of("/sys/devices/system/cpu/online"))) {
            assumeTrue(Files.isReadable(path));
            byte[] content = Files.readAllBytes(path);
            assertArrayEquals(content, get(RingFiles.readAllBytesAsync(loop, path)));
            assertArrayEquals(content, get(RingFiles.readAllBytesAsync(loop, path, content.length)));
        }
    }

    @Test
    void aReadThatCannotWorkSaysWhy() throws Exception {
        Path path = Files.write(folder.resolve("file"), new byte[11]);
        assertMentions(
                failure(FileSystemException.class, RingFiles.readAllBytesAsync(loop, path, 10)), path, "10 bytes");
        try (RandomAccessFile sparse = new RandomAccessFile(path.toFile(), "rw")) {
            sparse.setLength(3L << 30);
        }
        assertMentions(failure(FileSystemException.class, RingFiles.readAllBytesAsync(loop, path)), "more than");
        Path endless = Path.of("/dev/zero");
        assertMentions(failure(IOException.class, RingFiles.readAllBytesAsync(loop, endless, 100_000)), "more than");
        assertMentions(failure(IOException.class, RingFiles.readAllBytesAsync(loop, folder)), folder);
        failure(NoSuchFileException.class, RingFiles.readAllBytesAsync(loop, folder.resolve("missing")));
        assertThrows(IllegalArgumentException.class, () -> RingFiles.readAllBytesAsync(loop, path, -1));
    }

    @Test
    void aReplacementKeepsPermissionsAndLinks() throws Exception {
        Path target = Files.createDirectory(folder.resolve("real")).resolve("file");
        Path link = Files.createSymbolicLink(folder.resolve("link"), Path.of("real/file"));
        get(RingFiles.replaceAsync(loop, link, Bytes.ascii("first")));
        assertEquals(
                Files.getPosixFilePermissions(Files.createFile(folder.resolve("plain"))),
                Files.getPosixFilePermissions(target));
        Files.setPosixFilePermissions(target, PosixFilePermissions.fromString("r-xrw--w-"));
        get(RingFiles.replaceAsync(loop, link, Bytes.ascii("second")));
        assertTrue(Files.isSymbolicLink(link));
        assertEquals("second", Files.readString(target));
        assertEquals("r-xrw--w-", PosixFilePermissions.toString(Files.getPosixFilePermissions(target)));
    }

    @Test
    void aReplacementThatCannotWorkSaysWhyAndLeavesNothing() throws Exception {
        Path circle = Files.createSymbolicLink(folder.resolve("circle"), Path.of("circle"));
        Path homeless = folder.resolve("missing/file");
        byte[] content = new byte[1];
        assertMentions(failure(IOException.class, RingFiles.replaceAsync(loop, circle, content)), "symbolic links");
        assertMentions(failure(IOException.class, RingFiles.replaceAsync(loop, folder, content)), "regular file");
        assertMentions(failure(NoSuchFileException.class, RingFiles.replaceAsync(loop, homeless, content)), homeless);
        failure(IOException.class, RingFiles.replaceAsync(loop, folder.resolve("n".repeat(300)), content));
        assertEquals(List.of(circle), names());
    }

    @Test
    void aCancelledReplacementLeavesOneWholeFile() throws Exception {
        Path path = Files.writeString(folder.resolve("file"), "old");
        byte[] content = Bytes.of(0, 8 << 20);
        IoFuture<?> replacing = RingFiles.replaceAsync(loop, path, content);
        while (names().size() == 1 && !replacing.isDone()) {
            Thread.onSpinWait();
        }
        replacing.cancel(false);
        get(replacing.settled());
        assertEquals(List.of(path), names());
        byte[] found = Files.readAllBytes(path);
        assertTrue(Arrays.equals(found, Bytes.ascii("old")) || Arrays.equals(found, content));
    }

    private List<Path> names() {
        return get(RingFiles.listDirectoryAsync(loop, folder));
    }
}
