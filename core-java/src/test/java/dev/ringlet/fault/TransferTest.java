package dev.ringlet.fault;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.fs.RingFile;
import dev.ringlet.fs.SequentialReader;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.net.StandardSocketOptions;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Peers and files that a splice treats differently from a read or a write. */
@OnDrivers
class TransferTest extends RingTest {
    private static final int SIZE = 4 << 20;

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aTransferGetsPastAnUrgentByte(boolean ended) throws Exception {
        Link from = link();
        Link to = link();
        from.send("abc");
        from.peer().sendUrgentData('!');
        from.send("def");
        if (ended) {
            from.peer().shutdownOutput();
        }
        assertEquals(6, get(to.stream().transferFromAsync(from.stream(), 6)));
        assertArrayEquals(Bytes.ascii("abcdef"), to.in().readNBytes(6));
    }

    @Test
    void aFileThatCannotBeSplicedIsCopied() throws Exception {
        Path path = Path.of("/proc/self/cmdline");
        assumeTrue(Files.exists(path), "no /proc here");
        Link to = link();
        get(to.stream().transferFromAsync(reader(path), Long.MAX_VALUE));
        to.stream().close();
        assertArrayEquals(Files.readAllBytes(path), to.in().readAllBytes());
    }

    @Test
    void aTransferToAStalledPeerThatHasShutItsOutputDoesNotSpinAndCanBeCancelled(@TempDir Path folder)
            throws Exception {
        Link to = narrowLink();
        to.peer().shutdownOutput();
        SequentialReader file = reader(Files.write(folder.resolve("file"), Bytes.of(0, SIZE)));
        long start = System.nanoTime();
        long turns = loop.snapshot().turns();
        IoFuture<Long> stalled = to.stream().transferFromAsync(file, SIZE);
        Await.failure(TimeoutException.class, stalled.withDeadline(Duration.ofMillis(300)));
        long spent = loop.snapshot().turns() - turns;
        // Load can only lower the number of turns in a millisecond.
        assertTrue(spent < 500 + TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start), spent + " turns");
        Future<Long> received = inBackground(() -> Bytes.checkAll(to.in()));
        to.stream().setOption(StandardSocketOptions.SO_SNDBUF, SIZE);
        get(to.stream().transferFromAsync(file, SIZE));
        to.stream().close();
        assertEquals(SIZE, get(received));
    }

    @Test
    void aVectoredWriteAfterATransferStillWaitsForRoom(@TempDir Path folder) throws Exception {
        Link to = narrowLink();
        to.peer().shutdownOutput();
        get(to.stream().transferFromAsync(reader(Files.write(folder.resolve("file"), Bytes.of(0, 1))), 1));
        IoBuffer buffer = buffer(Bytes.of(1, SIZE));
        IoFuture<BufResult<List<IoBuffer>>> write;
        boolean waits;
        do {
            write = to.stream().writevAsync(List.of(buffer));
            settle();
            Await.asleep(loop);
            // One look, since a late acknowledgement can make room at any moment.
            waits = !write.isDone();
        } while (!waits && get(write).count() > 0 && buffer.readableBytes() > 0);
        assertTrue(waits);
        write.cancel(false);
        get(write.settled());
        to.stream().close();
        assertEquals(1 + SIZE - buffer.readableBytes(), Bytes.checkAll(to.in()));
    }

    private SequentialReader reader(Path path) {
        return closeLater(get(RingFile.openAsync(loop, path))).reader(0);
    }
}
