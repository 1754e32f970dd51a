package dev.ringlet.fault;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.DriverKind;
import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.fs.RingFile;
import dev.ringlet.fs.RingFiles;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.os.OutputPipe;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.stream.IntStream;

/** What {@link DeviceFaultsTest} runs. A scenario that goes wrong throws. */
final class Devices {
    private static final int MIB = 1 << 20;

    private final RingRuntime runtime = RingRuntime.builder()
            .loops(1)
            .daemon(true)
            .stallThreshold(Duration.ZERO)
            .build();
    private final EventLoop loop = runtime.next();
    private final Path folder;
    private final Path disk;

    private Devices(Path folder) {
        this.folder = folder;
        disk = folder.resolve("disk");
    }

    public static void main(String[] arguments) throws Exception {
        Devices.class.getDeclaredMethod(arguments[0]).invoke(new Devices(Path.of(arguments[1])));
        System.err.print("done");
    }

    void failedSyncStaysFailed() {
        RingFile file = get(RingFile.openAsync(loop, disk.resolve("file"), CREATE, WRITE));
        try (IoBuffer data = IoBuffer.copyOf(Bytes.of(0, 32 * MIB))) {
            get(file.writeAllAsync(data, 0));
        }
        IoFuture<Void> abandoned = file.syncDataAsync();
        var _ = abandoned.orTimeout(1, TimeUnit.MILLISECONDS);
        get(abandoned.settled());
        failure(IOException.class, file.syncDataAsync());
        assertMentions(failure(IOException.class, file.syncAsync()), "an earlier sync failed");
        file.close();
    }

    void frozenDiskHoldsUpNoOther() throws Exception {
        List<RingFile> files = IntStream.range(0, runtime.driver() == DriverKind.NIO ? 20 : 100)
                .mapToObj(i -> get(RingFile.openAsync(loop, disk.resolve("file" + i), CREATE, APPEND)))
                .toList();
        List<IoFuture<?>> writes = new ArrayList<>();
        freeze("-f");
        try {
            for (int round = 0; round < 100; round++) {
                files.forEach(file -> writes.add(file.writeAllAsync(IoBuffer.copyOf("a"), 0)));
            }
            IoFuture<?> late = files.getFirst().writeAllAsync(IoBuffer.copyOf("b"), 0);
            failure(TimeoutException.class, late.withDeadline(Duration.ofMillis(20)));
            assertTrue(get(RingFiles.statAsync(loop, folder)).isDirectory());
            try (RingFile healthy = get(RingFile.openAsync(loop, folder.resolve("healthy"), CREATE, WRITE))) {
                // Not a write, which the kernel may by chance put behind one that hangs.
                get(healthy.syncAsync());
            }
            assertTrue(writes.stream().noneMatch(Future::isDone));
        } finally {
            freeze("-u");
        }
        writes.forEach(Await::get);
        assertEquals("a".repeat(100), Files.readString(disk.resolve("file0")));
    }

    private void freeze(String option) throws Exception {
        assertEquals(
                0,
                new ProcessBuilder("fsfreeze", option, disk.toString()).start().waitFor());
    }

    void fullNonBlockingOutputOnlyWaits() {
        Syscall.FCNTL.call(1, Linux.F_SETFL(), Linux.O_NONBLOCK());
        blockedOutputOnlyWaits();
    }

    void blockedOutputOnlyWaits() {
        OutputPipe out = get(OutputPipe.openStandardOutputAsync(loop));
        IoFuture<?> write = out.writeAllAsync(IoBuffer.copyOf("line\n".repeat(200_000)));
        Await.that("the loop is quiet", () -> {
            long before = loop.snapshot().turns();
            get(loop.schedule(() -> {}, 200, TimeUnit.MILLISECONDS));
            return loop.snapshot().turns() - before < 40;
        });
        assertFalse(write.isDone());
        failure(TimeoutException.class, write.withDeadline(Duration.ofMillis(1)));
        runtime.close();
    }
}
