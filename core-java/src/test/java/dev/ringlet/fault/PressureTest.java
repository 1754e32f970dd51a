package dev.ringlet.fault;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.fs.RingFile;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.os.Os;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Threads;
import java.io.IOException;
import java.net.SocketException;
import java.net.StandardSocketOptions;
import java.nio.channels.WritePendingException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@OnDrivers
class PressureTest extends RingTest {
    private List<Link> links(int count) throws IOException {
        TcpListener listener = listen();
        List<Link> links = new ArrayList<>();
        while (links.size() < count) {
            links.add(link(listener));
        }
        return links;
    }

    @Test
    void thousandsOfOperationsOnATinyRingEachCompleteOnce() {
        restart(builder -> builder.ringEntries(8, 16));
        UdpSocket silent = closeLater(get(UdpSocket.bindAsync(loop, ANY_PORT)));
        AtomicIntegerArray completions = new AtomicIntegerArray(5000);
        get(loop.submit(() -> {
            for (int i = 0; i < completions.length(); i++) {
                int index = i;
                if (i % 2 == 0) {
                    Os.submitNop(loop, (_, _) -> completions.incrementAndGet(index));
                } else {
                    silent.submitReceiveFrom(buffer(1), (_, _) -> completions.incrementAndGet(index))
                            .cancel();
                }
            }
        }));
        Await.that("all have ended", () -> loop.snapshot().operationsInFlight() == 0);
        settle();
        assertEquals(
                List.of(),
                IntStream.range(0, 5000)
                        .filter(i -> completions.get(i) != 1)
                        .boxed()
                        .toList());
    }

    @Test
    void aThousandReadySocketsOverflowATinyCompletionQueueHarmlessly() throws Exception {
        restart(builder -> builder.ringEntries(2, 2));
        List<Link> links = links(1000);
        List<IoFuture<BufResult<IoBuffer>>> reads =
                links.stream().map(link -> link.stream().readAsync(buffer(4))).toList();
        settle();
        get(loop.submit(() -> {
            for (Link link : links) {
                link.send("ping");
            }
            return 0;
        }));
        reads.forEach(read -> assertEquals("ping", text(get(read).buffer())));
    }

    @Test
    void aBacklogDrainsThroughThePollingThread() {
        restart(builder -> builder.ringEntries(8, 16).kernelPolling(!onNio()));
        List<IoFuture<?>> calls = new ArrayList<>();
        get(loop.submit(() -> IntStream.range(0, 1000).forEach(_ -> calls.add(Os.nopAsync(loop)))));
        calls.forEach(Await::get);
        assertEquals(0, loop.snapshot().operationsInFlight());
    }

    @Test
    void receivingWaitsQuietlyWhileEveryBufferIsHeld() throws Exception {
        restart(builder -> builder.receiveBuffers(4, 8));
        List<Link> links = links(12);
        List<IoBuffer> held = new ArrayList<>();
        links.getFirst().out().write(Bytes.of(0, 100));
        long offset = 0;
        while (held.size() < 4) {
            held.add(get(links.getFirst().stream().receiveAsync()));
            offset = Bytes.check(offset, held.getLast().readBytes());
        }
        // Idle streams that wait as well must not use up the wake-ups.
        links.subList(1, 12).forEach(idle -> idle.stream().submitReceive((_, _) -> {}));
        IoFuture<IoBuffer> starved = links.getFirst().stream().receiveAsync();
        Await.asleep(loop);
        assertFalse(starved.isDone());
        held.removeFirst().close();
        for (IoFuture<IoBuffer> next = starved;
                offset < 100;
                next = links.getFirst().stream().receiveAsync()) {
            try (IoBuffer buffer = get(next)) {
                offset = Bytes.check(offset, buffer.readBytes());
            }
        }
        held.forEach(IoBuffer::close);
    }

    @Test
    void stalledConsumersHoldBoundedMemoryAndStarveNobody() throws Exception {
        restart(builder -> builder.receiveBuffers(64, 4096));
        List<Link> stalled = links(12);
        for (Link link : stalled) {
            // Small messages first, so that the kernel is told to keep receiving.
            for (int i = 0; i < 3; i++) {
                link.out().write(Bytes.at(i));
                get(link.stream().receiveAsync()).close();
            }
        }
        for (Link link : stalled) {
            var _ = inBackground(() -> {
                link.out().write(Bytes.of(3, 1_000_000));
                return 0;
            });
        }
        Await.asleep(loop);
        Link lively = link();
        for (int i = 0; i < 500; i++) {
            lively.send("x");
            get(lively.stream().receiveAsync()).close();
        }
        assertTrue(loop.snapshot().receiveBufferBytes() <= 64 * 4096);
        for (Link link : stalled) {
            IoBuffer all = get(link.stream().readExactAsync(buffer(1_000_000))).buffer();
            assertEquals(1_000_003, Bytes.check(3, all.readBytes()));
        }
    }

    @Test
    void idleReceivesHoldNoBuffer() throws Exception {
        List<Link> links = links(400);
        links.subList(0, 200).forEach(link -> link.stream().submitReceive((_, _) -> {}));
        settle();
        long before = BufferPool.buffersInUse();
        links.subList(200, 400).forEach(link -> link.stream().submitReceive((_, _) -> {}));
        settle();
        assertEquals(before, BufferPool.buffersInUse());
    }

    @Test
    void aHugeWriteThroughATinySendBufferIsExactAndExclusive() throws Exception {
        int size = 64 << 20;
        Link link = narrowLink();
        IoFuture<?> write = link.stream().writeAllAsync(buffer(Bytes.of(0, size)));
        IoBuffer second = buffer("second");
        assertThrows(WritePendingException.class, () -> link.stream().writeAsync(second));
        assertEquals(6, second.readableBytes());
        byte[] part = new byte[65_536];
        for (long offset = 0; offset < size; ) {
            offset = Bytes.check(offset, Arrays.copyOf(part, link.in().read(part)));
            // Or delayed acknowledgements would hold the small window shut.
            link.peer().setOption(jdk.net.ExtendedSocketOptions.TCP_QUICKACK, true);
        }
        get(write);
    }

    @Test
    void aThousandFileTransfersUseFewKernelWorkers(@TempDir Path folder) throws Exception {
        RingFile file =
                closeLater(get(RingFile.openAsync(loop, Files.write(folder.resolve("f"), Bytes.of(0, 20_000)))));
        List<Link> links = links(1000);
        List<IoFuture<Long>> transfers = get(loop.submit(() -> links.stream()
                .map(link -> link.stream().transferFromAsync(file.reader(0), Long.MAX_VALUE))
                .toList()));
        long mostWorkers = Threads.named("iou-wrk").size();
        for (IoFuture<Long> transfer : transfers) {
            assertEquals(20_000, get(transfer));
        }
        mostWorkers = Math.max(mostWorkers, Threads.named("iou-wrk").size());
        assertTrue(mostWorkers <= 40, mostWorkers + " workers");
        for (Link link : links) {
            assertEquals(20_000, Bytes.check(0, link.in().readNBytes(20_000)));
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void halfClosedPeersThatReadNothingHoldUpNobodyAndCostNoTurns(int zeroCopyThreshold) throws Exception {
        List<Link> links = links(50);
        List<IoFuture<?>> writes = new ArrayList<>();
        for (Link link : links) {
            link.stream().setOption(StandardSocketOptions.SO_SNDBUF, 4096);
            link.stream().setZeroCopyThreshold(zeroCopyThreshold);
            link.peer().shutdownOutput();
            writes.add(link.stream().writeAllAsync(buffer(Bytes.of(0, 400_000))));
        }
        Await.asleep(loop);
        assertEquals(400_000, Bytes.check(0, links.getLast().in().readNBytes(400_000)));
        get(writes.getLast());
        links.getFirst().reset();
        failure(SocketException.class, writes.getFirst());
    }

    @Test
    void aFullBlockingPoolRefusesClearlyAndRecovers() throws Exception {
        restart(builder -> builder.blockingPool(1, 1));
        Semaphore gate = new Semaphore(0);
        Callable<String> call = () -> {
            gate.acquire();
            return Thread.currentThread().getName();
        };
        IoFuture<String> running = loop.callBlockingAsync(call);
        Await.that("the first call runs", gate::hasQueuedThreads);
        IoFuture<String> queued = loop.callBlockingAsync(call);
        assertMentions(failure(RejectedExecutionException.class, loop.callBlockingAsync(call)), "pool is full");
        queued.cancel(false);
        get(queued.settled());
        running.cancel(false);
        get(running.settled());
        CompletableFuture<EventLoop> deliveredOn = new CompletableFuture<>();
        loop.submitBlocking(call, (_, _) -> deliveredOn.complete(EventLoop.current()));
        gate.release(2);
        assertSame(loop, get(deliveredOn));
        assertTrue(get(loop.callBlockingAsync(call)).contains("blocking"));
    }
}
