package dev.ringlet.fault;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import dev.ringlet.io.BufferPool;
import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.BufferedRentWriter;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.io.MessageWriter;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.io.RentStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.FullPool;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A close ends what waits for buffer memory on a stream's behalf. */
@OnDrivers
class CloseWhileWaitingTest extends RingTest {
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void everyLayerFailsWhileThePoolIsStillFull(boolean isSocket) throws Exception {
        RentStream stream =
                isSocket ? link().stream() : closeLater(new MemoryPipe(16)).client();
        var writer = new BufferedRentWriter(stream);
        get(writer.writeAllAsync(buffer("held")));
        var messages = new MessageWriter(new BufferedRentWriter(stream));
        try (var _ = new FullPool()) {
            get(messages.sendAsync(new byte[1]));
            List<Future<?>> calls = List.of(
                    new BufferedRentReader(stream).readLineAsync(80),
                    new BufferedRentReader(new BufferedRentReader(stream)).readLineAsync(80),
                    writer.flushAsync(),
                    messages.flushAsync(),
                    RentAdapters.channel(stream).read(ByteBuffer.allocate(1)),
                    RentAdapters.channel(stream).write(ByteBuffer.allocate(1)));
            long refusals = BufferPool.refusals();
            Future<?> blocking =
                    inBackground(() -> RentAdapters.inputStream(stream).read());
            Await.that("it is refused", () -> BufferPool.refusals() > refusals);
            calls.forEach(call -> assertFalse(call.isDone()));
            stream.close();
            calls.forEach(call -> failure(ClosedChannelException.class, call));
            failure(ClosedChannelException.class, blocking);
            failure(ClosedChannelException.class, new BufferedRentReader(stream).readLineAsync(80));
        }
    }

    @Test
    void aWaitThatGetsItsMemoryLeavesNothingPending() throws Exception {
        Link link = link();
        link.send("kept\n");
        Future<String> line;
        try (var _ = new FullPool()) {
            line = new BufferedRentReader(link.stream()).readLineAsync(80);
        }
        assertEquals("kept", get(line));
        Await.that("nothing is pending", () -> loop.snapshot().operationsInFlight() == 0);
    }

    @Test
    void thePauseOfARefusedCallerIsATimerOfItsLoop() throws Exception {
        get(loop.submit(() -> {
            var wait = BufferPool.awaitRoomAsync(1);
            assertEquals(1, loop.snapshot().pendingTimers());
            wait.cancel(false);
            assertEquals(0, loop.snapshot().pendingTimers());
        }));
        CompletableFuture<Boolean> paused = new CompletableFuture<>();
        loop.execute(() -> BufferPool.submitAwaitRoom(1, (_, _) -> paused.complete(true)));
        get(paused);
    }
}
