package dev.ringlet.fault;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.fs.RingFile;
import dev.ringlet.fs.SequentialReader;
import dev.ringlet.fs.SequentialWriter;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpServer;
import dev.ringlet.net.TcpStream;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.os.RingPipe;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.LeakCheck;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Threads;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

@OnDrivers
class CancellationTest extends RingTest {
    @TempDir
    Path folder;

    /** The ways in which a caller can walk away from an operation. */
    enum Abandon {
        DEADLINE,
        TIMEOUT,
        CANCEL_FROM_ANOTHER_THREAD,
        CANCEL_ON_THE_LOOP
    }

    private final Random random = new Random(7);

    /** Returns the result, or null if the caller went away first. */
    private <T> T abandon(Abandon how, IoFuture<T> future) {
        switch (how) {
            case DEADLINE -> {
                var _ = future.withDeadline(Duration.ofNanos(1));
            }
            case TIMEOUT -> {
                var _ = future.orTimeout(random.nextInt(1000), TimeUnit.MICROSECONDS);
            }
            case CANCEL_FROM_ANOTHER_THREAD -> {
                Threads.spin(random.nextInt(100_000));
                future.cancel(false);
            }
            case CANCEL_ON_THE_LOOP -> loop.execute(() -> future.cancel(false));
        }
        get(future.settled());
        if (future.state() == Future.State.FAILED) {
            assertInstanceOf(TimeoutException.class, future.exceptionNow());
        }
        return future.state() == Future.State.SUCCESS ? future.resultNow() : null;
    }

    private Abandon anyQuickWay() {
        return random.nextBoolean() ? Abandon.CANCEL_FROM_ANOTHER_THREAD : Abandon.CANCEL_ON_THE_LOOP;
    }

    private static void trickle(Link link, int total, int maxPiece) {
        var _ = inBackground(() -> {
            Bytes.writeAll(link.out(), total, maxPiece, true);
            return 0;
        });
    }

    @ParameterizedTest
    @EnumSource
    void abandonedReadsLeaveNoGapAndNoRepeat(Abandon how) throws Exception {
        Link link = link();
        trickle(link, 20_000, 200);
        IoBuffer buffer = buffer(150);
        for (long offset = 0; offset < 20_000; offset = Bytes.check(offset, buffer.readBytes())) {
            switch (random.nextInt(4)) {
                case 0 -> abandon(how, link.stream().readAsync(buffer));
                case 1 -> abandon(how, link.stream().readExactAsync(buffer));
                case 2 -> abandon(how, link.stream().readvAsync(List.of(buffer)));
                default -> {
                    try (IoBuffer received = abandon(how, link.stream().receiveAsync())) {
                        offset = received == null ? offset : Bytes.check(offset, received.readBytes());
                    }
                }
            }
        }
    }

    @ParameterizedTest
    @EnumSource
    void abandonedWritesLeaveNoGapAndNoRepeat(Abandon how) throws Exception {
        Link link = narrowLink();
        Future<Long> received = inBackground(() -> Bytes.checkAll(link.in()));
        IoBuffer buffer = buffer(Bytes.of(0, 2_000_000));
        while (buffer.readableBytes() > 0) {
            link.stream().setZeroCopyThreshold(random.nextInt(8) == 0 ? 1 : 0);
            if (random.nextBoolean()) {
                abandon(how, link.stream().writeAllAsync(buffer));
            } else {
                abandon(how, link.stream().writevAsync(List.of(buffer)));
            }
        }
        link.stream().close();
        assertEquals(2_000_000, get(received));
    }

    @Test
    void abandonedTransfersLeaveNoGapAndNoRepeat() throws Exception {
        int total = 2_000_000;
        Link from = link();
        Link to = narrowLink();
        SequentialReader file = closeLater(
                        get(RingFile.openAsync(loop, Files.write(folder.resolve("tail"), Bytes.of(total, total)))))
                .reader(0);
        var _ = inBackground(() -> {
            Bytes.writeAll(from.out(), total, 100_000, true);
            from.peer().close();
            return 0;
        });
        Future<Long> received = inBackground(() -> Bytes.checkAll(to.in()));
        while (abandon(Abandon.TIMEOUT, to.stream().transferFromAsync(from.stream(), Long.MAX_VALUE)) == null) {
            assertTrue(to.stream().isOpen());
        }
        while (file.position() < total) {
            abandon(Abandon.TIMEOUT, to.stream().transferFromAsync(file, Long.MAX_VALUE));
        }
        to.stream().close();
        assertEquals(2L * total, get(received));
    }

    @Test
    void abandonedFileCallsLeaveThePositionAndTheBufferInStep() throws Exception {
        Path path = folder.resolve("file");
        RingFile file = closeLater(get(RingFile.openAsync(
                loop, path, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE)));
        SequentialWriter writer = file.writer(0);
        IoBuffer buffer = buffer(1000);
        while (writer.position() < 300_000) {
            abandon(anyQuickWay(), writer.writeAllAsync(buffer.clear().writeBytes(Bytes.of(writer.position(), 1000))));
        }
        assertEquals(300_000, Bytes.check(0, Files.readAllBytes(path)));
        SequentialReader reader = file.reader(0);
        for (long offset = 0; offset < 300_000; offset = Bytes.check(offset, buffer.readBytes())) {
            assertEquals(offset, reader.position());
            abandon(anyQuickWay(), reader.readAsync(buffer.clear()));
        }
    }

    @Test
    void abandonedDatagramReceivesLoseNone() throws Exception {
        UdpSocket socket = closeLater(get(UdpSocket.bindAsync(loop, ANY_PORT)));
        UdpSocket sender = closeLater(get(UdpSocket.connectAsync(runtime.loops().getLast(), socket.localAddress())));
        IoBuffer out = buffer(4);
        IoBuffer in = buffer(4);
        for (int i = 0; i < 1000; i++) {
            IoFuture<?> sent = sender.sendAsync(out.writeInt(i));
            while (in.readableBytes() == 0) {
                abandon(anyQuickWay(), socket.receiveFromAsync(in));
            }
            assertEquals(i, in.readInt());
            get(sent);
        }
    }

    @Test
    void everyClientIsServedWhileAcceptsAreCancelled() throws Exception {
        TcpListener listener = listen();
        Future<Integer> served = inBackground(() -> {
            int replies = 0;
            for (int i = 0; i < 5000; i++) {
                try (Socket client = new Socket(
                        ANY_PORT.getAddress(), listener.localAddress().getPort())) {
                    replies += client.getInputStream().read();
                }
            }
            return replies;
        });
        IoBuffer one = buffer(1);
        for (int accepted = 0; accepted < 5000; ) {
            try (TcpStream stream = abandon(anyQuickWay(), listener.acceptAsync())) {
                if (stream != null) {
                    accepted++;
                    get(stream.writeAllAsync(one.writeByte(1)));
                }
            }
        }
        assertEquals(5000, get(served));
    }

    @Test
    void whatWasOpenedForACallerWhoWentIsClosed() throws Exception {
        Path path = Files.createFile(folder.resolve("file"));
        TcpServer server = closeLater(get(TcpServer.startAsync(runtime, ANY_PORT, TcpStream::receiveAsync)));
        List<Supplier<IoFuture<? extends AsyncCloseable>>> openings = List.of(
                () -> TcpStream.connectAsync(loop, server.localAddress()),
                () -> TcpStream.connectAsync(
                        loop, "127.0.0.1", server.localAddress().getPort()),
                () -> RingFile.openAsync(loop, path),
                () -> TcpListener.bindAsync(loop, ANY_PORT),
                () -> TcpServer.startAsync(runtime, ANY_PORT, TcpStream::receiveAsync),
                () -> RingPipe.openAsync(loop));
        LeakCheck leaks = new LeakCheck();
        for (int i = 0; i < 5000; i++) {
            AsyncCloseable opened =
                    abandon(anyQuickWay(), openings.get(i % openings.size()).get());
            if (opened != null) {
                opened.close();
            }
        }
        leaks.assertNoNewDescriptors();
        assertEquals(List.of(), logs.matching("dropped"));
    }

    @Test
    void allPooledBuffersReturnAfterCancelsRaceWithData() throws Exception {
        restart(builder -> builder.receiveBuffers(8, 64));
        Link link = link();
        long offset = 0;
        for (int i = 0; i < 10_000; i++) {
            IoFuture<IoBuffer> receive = link.stream().receiveAsync();
            link.out().write(Bytes.at(i));
            try (IoBuffer received = abandon(anyQuickWay(), receive)) {
                offset = received == null ? offset : Bytes.check(offset, received.readBytes());
            }
        }
        link.out().write(Bytes.of(10_000, 8 * 64));
        for (int i = 0; i < 8; i++) {
            offset = Bytes.check(
                    offset, closeLater(get(link.stream().receiveAsync())).readBytes());
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void aStalledPeerGetsExactlyWhatTheCancelledBufferSaidWasSent(int zeroCopyThreshold) throws Exception {
        int size = 8 << 20;
        Link link = narrowLink();
        link.stream().setZeroCopyThreshold(zeroCopyThreshold);
        IoBuffer buffer = IoBuffer.copyOf(Bytes.of(0, size));
        IoFuture<?> write = link.stream().writeAllAsync(buffer);
        awaitStall(link);
        write.cancel(false);
        get(write.settled());
        int sent = size - buffer.readableBytes();
        assertEquals(size, Bytes.check(sent, buffer.readBytes()));
        buffer.close();
        buffer(new byte[size]);
        link.stream().close();
        assertEquals(sent, Bytes.checkAll(link.in()));
    }

    @Test
    void aBufferThatIsClosedWhileLentIsNotReusedUntilTheKernelLetsGo() throws Exception {
        int size = 2 << 20;
        Link link = narrowLink();
        IoBuffer buffer = IoBuffer.copyOf(Bytes.of(0, size));
        IoFuture<?> write = link.stream().writeAllAsync(buffer);
        awaitStall(link);
        buffer.close();
        buffer(new byte[size]);
        assertEquals(size, Bytes.check(0, link.in().readNBytes(size)));
        get(write);
    }

    private void awaitStall(Link link) throws IOException {
        for (int before = -1; link.in().available() != before || before == 0; settle()) {
            before = link.in().available();
        }
    }
}
