package dev.ringlet;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.HeldLoop;
import dev.ringlet.testing.OnAllSetups;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

@OnAllSetups
class AfterNextPollTest extends RingTest {
    private final AtomicInteger delivered = new AtomicInteger();

    private List<Link> links(int count) throws IOException {
        TcpListener listener = listen();
        List<Link> links = new ArrayList<>();
        while (links.size() < count) {
            links.add(link(listener));
        }
        return links;
    }

    /** Sends a byte to each stream while the loop is held, and returns how many were delivered before the step. */
    private int deliveredBeforeStep(List<Link> links, Runnable beforeCall) throws IOException {
        delivered.set(0);
        CompletableFuture<Integer> seen = new CompletableFuture<>();
        try (var _ = new HeldLoop(loop, () -> {
            beforeCall.run();
            loop.afterNextPoll(() -> seen.complete(delivered.get()));
        })) {
            for (Link link : links) {
                link.send("x");
            }
        }
        return get(seen);
    }

    private void read(TcpStream stream) {
        stream.submitRead(
                buffer(1), (result, _) -> delivered.addAndGet(result == null || result.error() != null ? 0 : 1));
    }

    private void receive(TcpStream stream) {
        stream.submitReceive((data, _) -> {
            if (data != null) {
                data.close();
                delivered.incrementAndGet();
            }
        });
    }

    @Test
    void allThatHadArrivedIsDeliveredFirst() throws Exception {
        // More than one selection reports, than a slice delivers, and than there are buffers on offer to the kernel.
        List<Link> links = links(onNio() ? 1100 : 300);
        for (Consumer<TcpStream> start : List.<Consumer<TcpStream>>of(this::read, this::receive)) {
            Runnable startAll = () -> links.forEach(link -> start.accept(link.stream()));
            get(loop.submit(startAll));
            Await.that("the reads are pending", () -> loop.snapshot().operationsInFlight() >= links.size());
            settle();
            assertEquals(links.size(), deliveredBeforeStep(links, () -> {}));
            assertEquals(links.size(), deliveredBeforeStep(links, startAll), "reads that were not yet submitted");
        }
    }

    @Test
    void busyConnectionsDoNotMakeItWaitForAsManyCompletionsAsThereAreIdleOnes() throws Exception {
        int idle = 300;
        links(idle).forEach(link -> read(link.stream()));
        List<Link> busy = links(2);
        for (Link link : busy) {
            link.out().write(new byte[20_000]);
        }
        get(loop.submit(() -> busy.forEach(link -> readByteByByte(link.stream(), buffer(1)))));
        CompletableFuture<Integer> meanwhile = new CompletableFuture<>();
        loop.execute(() -> {
            int before = delivered.get();
            loop.afterNextPoll(() -> meanwhile.complete(delivered.get() - before));
        });
        // The kernel's polling thread takes its time, in which the loop goes on.
        assertTrue(get(meanwhile) < idle || setup.name().equals("sqpoll"), meanwhile.get() + " completions");
        busy.forEach(link -> get(link.stream().closeAsync()));
    }

    // With readv, each byte is a completion of the driver's. A plain read takes bytes that are known to be there
    // without one.
    private void readByteByByte(TcpStream stream, IoBuffer buffer) {
        stream.submitReadv(List.of(buffer.clear()), (result, _) -> {
            if (result != null && result.error() == null && !result.isEof()) {
                delivered.incrementAndGet();
                readByteByByte(stream, buffer);
            }
        });
    }

    @Test
    void stepsRunInOrderAndThenTheLoopSleeps() throws Exception {
        read(link().stream());
        List<Integer> order = new ArrayList<>();
        CompletableFuture<Boolean> done = new CompletableFuture<>();
        IntStream.range(0, 5000).forEach(index -> loop.afterNextPoll(() -> order.add(index)));
        loop.afterNextPoll(() -> loop.afterNextPoll(() -> done.complete(true)));
        get(done);
        assertEquals(IntStream.range(0, 5000).boxed().toList(), order);
        Await.asleep(loop);
    }

    @Test
    void aStepFollowsTheSocketsOfALoopThatRetires() throws Exception {
        Link link = link();
        read(link.stream());
        settle();
        EventLoop successor = runtime.loops().getLast();
        assertEquals(1, deliveredBeforeStep(List.of(link), () -> {
            var _ = runtime.retireLoopAsync(loop);
        }));
        Await.that("it has moved", () -> link.stream().loop() == successor);
        CompletableFuture<EventLoop> where = new CompletableFuture<>();
        loop.afterNextPoll(() -> where.complete(EventLoop.current()));
        assertSame(successor, get(where));
    }

    @Test
    void anAcceptedStepRunsThoughTheLoopClosesAndALaterOneIsRefused() throws Exception {
        read(link().stream());
        AtomicInteger waiting = new AtomicInteger();
        Runnable endless = new Runnable() {
            @Override
            public void run() {
                waiting.decrementAndGet();
                try {
                    loop.afterNextPoll(this);
                    waiting.incrementAndGet();
                } catch (RejectedExecutionException ended) {
                    delivered.incrementAndGet();
                }
            }
        };
        waiting.incrementAndGet();
        loop.afterNextPoll(endless);
        runtime.close();
        assertEquals(List.of(0, 1), List.of(waiting.get(), delivered.get()));
        assertThrows(RejectedExecutionException.class, () -> loop.afterNextPoll(() -> {}));
    }

    @Test
    void aManualLoopIsNotIdleWhileAStepWaits() {
        try (ManualLoop manual = setup.builder().buildManual()) {
            EventLoop own = manual.loop();
            long start = own.nanoTime();
            own.execute(() -> own.afterNextPoll(delivered::incrementAndGet));
            manual.runUntilIdle();
            assertEquals(1, delivered.get());
            assertFalse(own.nanoTime() - start < 0);
        }
    }
}
