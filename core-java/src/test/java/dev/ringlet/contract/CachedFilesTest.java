package dev.ringlet.contract;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.fs.RingFile;
import dev.ringlet.fs.RingFiles;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.HeldLoop;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Setup;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Calls on files that the kernel's caches can answer, wholly or in part. */
@OnDrivers
@EnabledOnOs(OS.LINUX)
class CachedFilesTest extends RingTest {
    private static final int PAGE = 4096;

    @TempDir
    Path folder;

    @Test
    void aCachedFileNeedsNoLoop() throws Exception {
        assumeFalse(setup.equals(Setup.OLD_KERNEL));
        assumeLocal();
        Path path = Files.write(folder.resolve("file"), Bytes.of(0, PAGE));
        IoBuffer first = buffer(10);
        IoBuffer second = buffer(2 * PAGE);
        // Any mount on the machine makes the kernel give up on the lookups that are under way.
        Await.that("all calls have ended at once", () -> {
            Future<RingFile> open;
            try (HeldLoop _ = new HeldLoop(loop)) {
                open = RingFile.openAsync(loop, path);
                if (open.isDone() && RingFiles.statAsync(loop, path).isDone()) {
                    RingFile file = get(open);
                    assertEquals(PAGE, file.sizeAsync().resultNow());
                    assertEquals(PAGE, Bytes.check(0, read(file, first, second)));
                    assertTrue(file.readAsync(second, PAGE).resultNow().isEof());
                    assertTrue(file.closeAsync().isDone());
                    return true;
                }
            }
            get(open).close();
            return false;
        });
    }

    private static byte[] read(RingFile file, IoBuffer first, IoBuffer second) {
        assertTrue(file.readvAsync(List.of(first, second), 0).isDone());
        Bytes.check(0, first.readBytes());
        second.clear();
        assertTrue(file.readAsync(second, 0).isDone());
        return second.readBytes();
    }

    @Test
    void anOpenFileShowsLaterChanges() throws Exception {
        Path path = Files.writeString(folder.resolve("file"), "abc");
        RingFile file = closeLater(get(RingFile.openAsync(loop, path)));
        Files.writeString(path, "def", APPEND);
        assertEquals(6, get(file.sizeAsync()));
        assertEquals("abcdef", Bytes.text(get(file.readAsync(buffer(10), 0)).buffer()));
        Files.delete(path);
        failure(NoSuchFileException.class, RingFiles.statAsync(loop, path));
        assertMentions(failure(NoSuchFileException.class, RingFile.openAsync(loop, path)), path);
        file.close();
        failure(ClosedChannelException.class, file.sizeAsync());
    }

    @Test
    void aClosedLoopOpensNothingAndClosesWhatItNeverSaw() throws Exception {
        Path path = Files.writeString(folder.resolve("file"), "abc");
        RingFile file = get(RingFile.openAsync(loop, path));
        runtime.close();
        assertFalse(file.isOpen());
        failure(RejectedExecutionException.class, RingFile.openAsync(loop, path));
        failure(RejectedExecutionException.class, RingFiles.statAsync(loop, path));
        failure(RejectedExecutionException.class, RingFiles.readAllBytesAsync(loop, path));
    }

    @Test
    void refusingANamedPipeLeavesItsWriterWaiting() throws Exception {
        Path pipe = folder.resolve("pipe");
        run("mkfifo", pipe.toString());
        Future<Path> writer = inBackground(() -> Files.writeString(pipe, "kept", WRITE));
        for (int i = 0; i < 20; i++) {
            assertMentions(failure(IOException.class, RingFile.openAsync(loop, pipe)), "pipe");
            assertMentions(failure(IOException.class, RingFiles.readAllBytesAsync(loop, pipe)), "pipe");
        }
        assertFalse(writer.isDone());
        assertEquals("kept", Files.readString(pipe));
        get(writer);
    }

    @Test
    void aPathThatWasJustUsedShowsWhatItNamesNow() throws Exception {
        Path path = Files.writeString(folder.resolve("file"), "abc");
        assertEquals(3, get(RingFiles.readAllBytesAsync(loop, path)).length);
        Files.move(Files.writeString(folder.resolve("new"), "defg"), path, ATOMIC_MOVE);
        assertEquals(4, get(RingFiles.statAsync(loop, path)).size());
        assertEquals(4, get(RingFiles.readAllBytesAsync(loop, path)).length);
        Files.delete(path);
        Files.createSymbolicLink(path, Path.of("/proc/self/status"));
        failure(IOException.class, RingFile.openAsync(loop, path, NOFOLLOW_LINKS));
        assertTrue(get(RingFiles.readAllBytesAsync(loop, path)).length > 0);

        Files.delete(path);
        assertEquals(0, get(RingFiles.readAllBytesAsync(loop, Files.createFile(path))).length);
        Files.delete(path);
        run("mkfifo", path.toString());
        assertTrue(get(RingFiles.statAsync(loop, path)).isOther());
        assertMentions(failure(IOException.class, RingFile.openAsync(loop, path)), "pipe");
    }

    @Test
    void aBlockingWriteFollowsTheCallsBeforeIt() throws Exception {
        Path path = Files.createFile(folder.resolve("file"));
        RingFile file = closeLater(get(RingFile.openAsync(loop, path, APPEND)));
        OutputStream out = RentAdapters.outputStream(file.writer(0));
        Future<?> blocking;
        try (HeldLoop _ = new HeldLoop(loop)) {
            var _ = file.writer(0).writeAllAsync(buffer(10).writeString("first "));
            CompletableFuture<Thread> writer = new CompletableFuture<>();
            blocking = inBackground(() -> {
                writer.complete(Thread.currentThread());
                out.write("second".getBytes(UTF_8));
                return null;
            });
            Await.that(
                    "it waits or is done",
                    () -> blocking.isDone() || get(writer).getState() == Thread.State.WAITING);
        }
        get(blocking);
        assertEquals("first second", Files.readString(path));
    }

    @Test
    void largeRecordsThatStreamsAppendStayWhole() throws Exception {
        int size = 200_001;
        Path path = Files.createFile(folder.resolve("file"));
        RingFile file = closeLater(get(RingFile.openAsync(loop, path, APPEND)));
        List<Future<?>> writers = new ArrayList<>();
        for (byte mark = 0; mark < 4; mark++) {
            byte[] record = new byte[size];
            Arrays.fill(record, mark);
            OutputStream out = RentAdapters.outputStream(file.writer(0));
            writers.add(inBackground(() -> {
                for (int i = 0; i < 10; i++) {
                    out.write(record);
                }
                return null;
            }));
        }
        writers.forEach(Await::get);
        byte[] log = Files.readAllBytes(path);
        assertEquals(40 * size, log.length);
        assertTrue(IntStream.range(0, log.length).allMatch(at -> log[at] == log[at - at % size]), "a record is torn");
    }

    @Test
    void withIoUringABlockingWriteAndATransferNeedNoLoop() throws Exception {
        assumeTrue(setup.equals(Setup.URING));
        assumeLocal();
        Path path = Files.createFile(folder.resolve("file"));
        RingFile file = closeLater(get(RingFile.openAsync(loop, path, READ, WRITE)));
        Link link = link();
        Future<Long> received = inBackground(() -> Bytes.checkAll(link.in()));
        try (HeldLoop _ = new HeldLoop(loop)) {
            OutputStream out = RentAdapters.outputStream(file.writer(0));
            out.write(Bytes.of(0, 100));
            out.write(Bytes.of(100, 900));
            assertEquals(
                    1000,
                    link.stream()
                            .transferFromAsync(file.reader(0), Long.MAX_VALUE)
                            .resultNow());
        }
        link.stream().close();
        assertEquals(1000, get(received));
    }

    private void assumeLocal() throws IOException {
        assumeTrue(Set.of("ext4", "xfs", "btrfs", "tmpfs")
                .contains(Files.getFileStore(folder).type()));
    }

    @Test
    void aReadOfAPartlyCachedFileIsNotCutShort() throws Exception {
        int size = 64 * PAGE;
        RingFile file = closeLater(get(RingFile.openAsync(loop, cachedOnlyInFront(size, 16 * PAGE))));
        IoBuffer buffer = buffer(size);
        assertEquals(size, get(file.readAsync(buffer, 0)).count());
        Bytes.check(0, buffer.readBytes());
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1000, 40_000, 3_000_001})
    void aTransferSendsWhatIsCachedAndWhatIsNot(int size) throws Exception {
        Link link = link();
        Future<Long> received = inBackground(() -> Bytes.checkAll(link.in()));
        RingFile file = closeLater(get(RingFile.openAsync(loop, cachedOnlyInFront(size, size / 2 / PAGE * PAGE))));
        int head = size / 3;
        assertEquals(head, get(link.stream().transferFromAsync(file.reader(0), head)));
        assertEquals(size - head, get(link.stream().transferFromAsync(file.reader(head), Long.MAX_VALUE)));
        assertEquals(0, get(link.stream().transferFromAsync(file.reader(size + 1L), Long.MAX_VALUE)));
        link.stream().close();
        assertEquals(size, get(received));
    }

    @Test
    void readingALockedFileKeepsItsLock() throws Exception {
        Path path = Files.write(folder.resolve("file"), Bytes.of(0, 10));
        RingFile holder = closeLater(get(RingFile.openAsync(loop, path, WRITE)));
        assertTrue(get(holder.tryLockAsync()));
        get(RingFile.openAsync(loop, path)).close();
        assertArrayEquals(Bytes.of(0, 10), get(RingFiles.readAllBytesAsync(loop, path)));
        failure(IOException.class, RingFiles.readAllBytesAsync(loop, path, 1));
        String inode = ":" + Files.getAttribute(path, "unix:ino") + " ";
        Await.that("the kernel lists the lock", () -> locks().contains(inode));
    }

    private static String locks() {
        return get(inBackground(() -> Files.readString(Path.of("/proc/locks"))));
    }

    private Path cachedOnlyInFront(int size, int cachedBytes) throws Exception {
        Path path = Files.write(folder.resolve("file"), Bytes.of(0, size));
        try (FileChannel file = FileChannel.open(path, WRITE)) {
            file.force(false);
        }
        run("dd", "if=" + path, "iflag=nocache", "count=0");
        return Files.write(path, Bytes.of(0, cachedBytes), WRITE);
    }

    private static void run(String... command) throws Exception {
        Process process = new ProcessBuilder(command)
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectInput(Path.of("/dev/null").toFile())
                .start();
        assumeTrue(process.waitFor() == 0, command[0] + " does not work here");
    }
}
