package dev.ringlet.sim;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.fs.RingFile;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.DriverCall;
import dev.ringlet.loop.op.Resource;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Await;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Orders of events that are hard to bring about with real threads, each played out turn by turn. */
// A loop belongs to the thread that made it.
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SAME_THREAD)
class ScriptedRacesTest {
    private final World world = new World(1, 3);
    private final Loop first = world.loops.get(0);
    private final Loop second = world.loops.get(1);
    private final Loop third = world.loops.get(2);
    private final TcpStream stream = connect();

    @AfterEach
    @Timeout(value = 120, threadMode = Timeout.ThreadMode.SAME_THREAD)
    void nothingIsLeft() {
        world.shutDown();
        world.checkNothingIsLeft();
    }

    @Test
    void aCloseFromACompletionDuringAnArrivalWaitsForTheDescriptor() {
        CompletableFuture<Boolean> goneAtCompletion = new CompletableFuture<>();
        duringArrival(() -> stream.submitClose((_, _) -> goneAtCompletion.complete(world.handles.getFirst().closed)));
        assertTrue(finish(goneAtCompletion));
    }

    @Test
    void aMoveFromACompletionDuringAnArrivalWaitsForItsOwnEnd() {
        CompletableFuture<Loop> endedOn = new CompletableFuture<>();
        duringArrival(() -> stream.submitMoveTo(World.facade(third), (_, _) -> endedOn.complete(Loop.current())));
        assertSame(third, finish(endedOn));
    }

    @Test
    void aStreamOnItsWayToALoopThatRetiresReachesTheSuccessor() {
        world.group.retire(second);
        crowd(second);
        IoFuture<Void> move = stream.moveToAsync(World.facade(second));
        for (int turn = 0; turn < 10; turn++) {
            world.turn(first);
        }
        assertSame(World.facade(second), stream.loop());
        finish(move);
        assertSame(World.facade(second.live()), stream.loop());
    }

    @Test
    void aStreamStaysOpenIfItsDestinationClosesBeforeItLeaves() {
        IoFuture<Void> move = stream.moveToAsync(World.facade(second));
        first.post(() -> second.lifecycle().shutdown());
        Await.failure(RejectedExecutionException.class, settle(move));
        assertEquals(1, Writing.countOf(closing(IoBuffer.copyOf("x"), stream::writeAllAsync)));
    }

    @Test
    void aDeadlineOutlivesTheLoopThatItsStreamLeft() {
        world.weather = World.Weather.FROZEN;
        IoFuture<IoBuffer> receive = stream.receiveAsync().withDeadline(Duration.ofSeconds(1));
        finish(stream.moveToAsync(World.facade(second)));
        first.lifecycle().shutdown();
        Await.failure(TimeoutException.class, settle(receive));
    }

    @Test
    void aTransferFreesItsUnsentBytesIfTheSourceHasClosed() {
        TcpStream sink = connect();
        long before = BufferPool.buffersInUse();
        world.splices = false;
        ((SimStream) world.handles.getLast()).stalled = true;
        IoFuture<Long> transfer = sink.transferFromAsync(stream, 100);
        pass();
        finish(stream.closeAsync());
        transfer.cancel(false);
        finish(transfer.settled());
        assertTrue(BufferPool.buffersInUse() <= before);
    }

    @Test
    void aShutdownThatMeetsARetirementIsNotLost() {
        world.group.retire(first);
        crowd(first);
        first.lifecycle().shutdown();
        finish(first.lifecycle().ended());
        assertTrue(World.facade(first).isTerminated());
        assertFalse(second.lifecycle().isShutdown() || third.lifecycle().isShutdown());
    }

    @Test
    void aReadTakesALongQueueOfReceivedBuffersWithoutOverflowingTheStack() {
        int queued = 20_000;
        world.weather = World.Weather.FROZEN;
        Operation<IoBuffer> receive = stream.submitReceive((_, _) -> {});
        pass();
        receive.cancel();
        pass();
        // As a burst from the kernel would leave them.
        first.post(() -> IntStream.range(0, queued).forEach(_ -> receive.giveBack(IoBuffer.copyOf("x"))));
        assertEquals(queued, Writing.countOf(closing(IoBuffer.allocate(queued), stream::readExactAsync)));
    }

    @Test
    void aReceiveThatNobodyWaitsForIsNotAskedForAgain() {
        world.weather = World.Weather.FROZEN;
        IoFuture<IoBuffer> receive = stream.receiveAsync();
        pass();
        receive.cancel(false);
        finish(stream.moveToAsync(World.facade(second)));
        world.weather = World.Weather.CALM;
        pass();
        assertEquals(0, second.receivePool().bytesInUse());
    }

    @Test
    void aCallEndsIfMakingItsResultThrows() {
        DriverCall.Issue issue = (driver, request) ->
                ((SimDriver) driver).submit(request, null, flight -> flight.deliver("text", false));
        IoFuture<Long> call = IoFuture.start(
                done -> DriverCall.submit(new Resource(first, "nothing"), null, "call", issue, Long.class::cast, done));
        Await.failure(ClassCastException.class, settle(call));
    }

    @Test
    void aWriteFromACompletionStaysBehindThoseThatAMoveHasParked() {
        RingFile file = finish(RingFile.openAsync(World.facade(first), Path.of("file"), StandardOpenOption.WRITE));
        try (IoBuffer empty = IoBuffer.allocate(0);
                IoBuffer earlier = IoBuffer.copyOf("a");
                IoBuffer later = IoBuffer.copyOf("b")) {
            world.group.retire(first);
            var last = file.writeAsync(empty, 0).thenCompose(_ -> file.writeAsync(later, 0));
            var parked = file.writeAsync(earlier, 0);
            finish(CompletableFuture.allOf(parked, last));
        }
        assertEquals('b', ((SimFile) world.handles.getLast()).pages.cached[0]);
    }

    /** Moves the stream, with a parked write that completes as it arrives. */
    private void duringArrival(Runnable action) {
        stream.submitMoveTo(World.facade(second), (_, _) -> {});
        IoBuffer empty = IoBuffer.allocate(0);
        stream.submitWrite(empty, (_, _) -> {
            empty.close();
            action.run();
        });
    }

    /** Queues more than a turn takes, so that a hand-over finds whatever follows still in the inbox. */
    private static void crowd(Loop loop) {
        for (int i = 0; i < 1000; i++) {
            loop.post(() -> {});
        }
    }

    private TcpStream connect() {
        return finish(TcpStream.connectAsync(
                World.facade(first), new InetSocketAddress(InetAddress.getLoopbackAddress(), 1)));
    }

    private <T> T closing(IoBuffer buffer, Function<IoBuffer, IoFuture<T>> operation) {
        try (buffer) {
            return finish(operation.apply(buffer));
        }
    }

    /** Lets everything happen that can. */
    private void pass() {
        for (int round = 0; round < 50; round++) {
            world.loops.forEach(world::turn);
        }
    }

    private <T> CompletableFuture<T> settle(CompletableFuture<T> future) {
        world.runWhile(() -> future.isDone() ? List.of() : List.of(future));
        return future;
    }

    private <T> T finish(CompletableFuture<T> future) {
        return settle(future).join();
    }
}
