package dev.ringlet.contract;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.text;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.DSYNC;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.ManualLoop;
import dev.ringlet.fs.RingFile;
import dev.ringlet.fs.RingFiles;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.EOFException;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.NonWritableChannelException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeoutException;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The order of a file's changes, its lock, and the calls on directories. */
@OnDrivers
class FileOrderTest extends RingTest {
    @TempDir
    Path folder;

    private RingFile open(OpenOption... options) {
        return closeLater(get(RingFile.openAsync(loop, folder.resolve("file"), options)));
    }

    private String content() throws IOException {
        return Files.readString(folder.resolve("file"));
    }

    @Test
    void appendsThatNobodyWaitsForLandInOrder() throws IOException {
        RingFile file = open(CREATE, APPEND);
        List<String> lines = IntStream.range(0, 3000).mapToObj(i -> i + "\n").toList();
        List<IoFuture<BufResult<IoBuffer>>> writes =
                lines.stream().map(line -> file.writeAsync(buffer(line), 0)).toList();
        get(file.syncAsync());
        assertEquals(String.join("", lines), content());
        for (int i = 0; i < lines.size(); i++) {
            assertEquals(lines.get(i).length(), get(writes.get(i)).count());
        }
    }

    @Test
    void writesAndTruncationsTakeEffectInTheOrderOfTheirCalls() throws IOException {
        RingFile file = open(CREATE, WRITE);
        for (int round = 0; round < 50; round++) {
            get(CompletableFuture.allOf(
                    file.writeAllAsync(buffer("x".repeat(5000)), 0),
                    file.truncateAsync(10),
                    file.truncateAsync(1000),
                    file.writeAllAsync(buffer("ab"), 2),
                    file.writeAllAsync(buffer("cd"), 4),
                    file.writeAllAsync(buffer("e"), 3)));
            assertEquals("xxaecdxxxx", content());
        }
    }

    @Test
    void aWriteThatIsCancelledInTheQueueIsNeverWritten() throws IOException {
        RingFile file = open(CREATE, APPEND);
        IoBuffer unwanted = buffer("b");
        IoFuture<?>[] last = {null};
        get(loop.submit(() -> {
            var _ = file.writeAllAsync(buffer("a"), 0);
            IoFuture<?> cancelled = file.writeAllAsync(unwanted, 0);
            last[0] = file.writeAllAsync(buffer("c"), 0);
            cancelled.cancel(false);
            assertTrue(cancelled.settled().isDone());
        }));
        get(last[0]);
        assertEquals("ac", content());
        assertEquals("b", text(unwanted));
    }

    @Test
    void nothingLandsOnceCloseHasReturned() throws IOException {
        RingFile file = open(CREATE, WRITE, DSYNC);
        List<IoBuffer> buffers = new ArrayList<>();
        for (int i = 0; i < 2000; i++) {
            buffers.add(buffer("x"));
            var _ = file.writeAllAsync(buffers.getLast(), 2L * i);
        }
        file.close();
        long written =
                buffers.stream().filter(each -> each.readableBytes() == 0).count();
        assertEquals(written, content().chars().filter(each -> each == 'x').count());
    }

    @Test
    void closeDrivesTheCallersOwnManualLoop() {
        try (ManualLoop manual = setup.builder().buildManual()) {
            RingFile file = manual.runUntil(RingFile.openAsync(manual.loop(), folder.resolve("file"), CREATE, WRITE));
            IoFuture<?> write = file.writeAllAsync(buffer("x"), 0);
            file.close();
            assertTrue(write.isDone());
        }
    }

    @Test
    void readExactAtAPositionReadsAllOrFails() throws IOException {
        Files.writeString(folder.resolve("file"), "0123456789");
        RingFile file = open();
        assertEquals("234", text(get(file.readExactAsync(buffer(9), 3, 2)).buffer()));
        IoBuffer partial = buffer(9);
        failure(EOFException.class, file.readExactAsync(partial, 5, 8));
        assertEquals("89", text(partial));
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void theLoopsOwnThreadCopiesNoLargeRead() throws IOException {
        int byteCount = 32 << 20;
        Files.write(folder.resolve("file"), Bytes.of(0, byteCount));
        RingFile file = open();
        IoBuffer fresh = buffer(byteCount);
        long before = pageFaultsOfTheLoop();
        assertEquals(byteCount, get(file.readAsync(fresh, 0)).count());
        assertTrue(pageFaultsOfTheLoop() - before < byteCount / 4096 / 2, "whoever copies faults each page in");
        Bytes.check(0, fresh.readBytes());
    }

    private long pageFaultsOfTheLoop() {
        String stat = get(loop.submit(() -> Files.readString(Path.of("/proc/thread-self/stat"))));
        return Long.parseLong(stat.substring(stat.lastIndexOf(')')).split(" ", -1)[8]);
    }

    @Test
    void moreReadsThanOneTurnCopiesAllComplete() throws IOException {
        int byteCount = 128 * 1024;
        Files.write(folder.resolve("file"), Bytes.of(0, byteCount + 200));
        RingFile file = open();
        var reads = get(loop.submit(() -> IntStream.range(0, 200)
                .mapToObj(position -> file.readAsync(buffer(byteCount), position))
                .toList()));
        for (int position = 0; position < reads.size(); position++) {
            assertEquals(
                    position + byteCount,
                    Bytes.check(position, get(reads.get(position)).buffer().readBytes()));
        }
    }

    @Test
    void aLockPassesOnAtAnUnlockAndAtAClose() {
        RingFile first = open(CREATE, WRITE);
        RingFile second = open(WRITE);
        assertTrue(get(first.tryLockAsync()));
        assertFalse(get(second.tryLockAsync()));
        failure(TimeoutException.class, second.lockAsync().withDeadline(Duration.ofMillis(5)));
        IoFuture<RingFile> waiting = second.lockAsync();
        get(first.unlockAsync());
        assertSame(second, get(waiting));
        second.close();
        assertTrue(get(first.tryLockAsync()));
        assertThrows(NonWritableChannelException.class, open(READ)::tryLockAsync);
    }

    @Test
    void aLockThatIsGivenBackIsReleased() {
        RingFile first = open(CREATE, WRITE);
        CompletableFuture<Boolean> taken = new CompletableFuture<>();
        first.submitTryLock((result, _) -> taken.complete(result)).giveBack(get(taken));
        get(open(WRITE).lockAsync());
    }

    @Test
    void anotherProcessStaysLockedOutWhenASecondOpenFileCloses() throws Exception {
        assertTrue(get(open(CREATE, WRITE).tryLockAsync()));
        open(READ).close();
        assertEquals(
                "null", new ChildJvm().run(Locker.class, folder.resolve("file").toString()));
    }

    static final class Locker {
        private Locker() {}

        public static void main(String[] arguments) throws IOException {
            try (FileChannel file = FileChannel.open(Path.of(arguments[0]), WRITE)) {
                System.out.print(file.tryLock());
            }
        }
    }

    @Test
    void directoriesAreCreatedListedAndSynced() throws IOException {
        Path deep = folder.resolve("a/b");
        get(RingFiles.createDirectoriesAsync(loop, deep, PosixFilePermissions.fromString("rwx------")));
        get(RingFiles.createDirectoriesAsync(loop, deep));
        for (String name : List.of("2", "1")) {
            get(RingFile.openAsync(
                            loop, deep.resolve(name), PosixFilePermissions.fromString("r-x------"), CREATE, WRITE))
                    .close();
        }
        get(RingFiles.syncDirectoryAsync(loop, deep));
        assertEquals(List.of(deep.resolve("1"), deep.resolve("2")), get(RingFiles.listDirectoryAsync(loop, deep)));
        assertEquals("rwx------", PosixFilePermissions.toString(Files.getPosixFilePermissions(deep.getParent())));
        assertEquals("r-x------", PosixFilePermissions.toString(Files.getPosixFilePermissions(deep.resolve("1"))));
        failure(NotDirectoryException.class, RingFiles.syncDirectoryAsync(loop, deep.resolve("1")));
        failure(NoSuchFileException.class, RingFiles.listDirectoryAsync(loop, deep.resolve("3")));
    }

    @Test
    void whatACancelledBlockingCallHasOpenedIsClosed() throws IOException {
        FileChannel opened = closeLater(FileChannel.open(folder.resolve("file"), CREATE, WRITE));
        Semaphore started = new Semaphore(0);
        Semaphore cancelled = new Semaphore(0);
        IoFuture<FileChannel> call = loop.callBlockingAsync(() -> {
            started.release();
            cancelled.acquireUninterruptibly();
            return opened;
        });
        started.acquireUninterruptibly();
        call.cancel(false);
        cancelled.release();
        Await.that("the channel is closed", () -> !opened.isOpen());
    }

    @Test
    void scatteredWritesThatOverlapEndAsIfTheyRanOneAfterAnother() throws IOException {
        RingFile file = open(CREATE, WRITE);
        byte[] expected = new byte[2000];
        Random random = new Random(1);
        var _ = file.writeAllAsync(buffer(expected), 0);
        for (int i = 0; i < 3000; i++) {
            byte[] bytes = Bytes.of(i, 1 + random.nextInt(20));
            int position = random.nextInt(expected.length - bytes.length);
            System.arraycopy(bytes, 0, expected, position, bytes.length);
            var _ = file.writeAllAsync(buffer(bytes), position);
        }
        get(file.syncAsync());
        assertArrayEquals(expected, Files.readAllBytes(folder.resolve("file")));
    }

    @Test
    void aBlockingCallMayCloseAFileWhileItHoldsThePoolsLastThread() {
        restart(builder -> builder.blockingPool(1, 8));
        RingFile file = open(CREATE, WRITE);
        get(file.lockAsync());
        assertFalse(get(loop.callBlockingAsync(() -> {
            file.close();
            return file.isOpen();
        })));
    }
}
