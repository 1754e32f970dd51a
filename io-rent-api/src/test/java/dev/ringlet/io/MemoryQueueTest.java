package dev.ringlet.io;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.InputStream;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(NoLeaks.class)
class MemoryQueueTest {
    private static final int BYTES = 8192;

    private final Deque<IoBuffer> hogs = new ArrayDeque<>();
    private long limit;

    @BeforeEach
    void fillThePool() {
        limit = BufferPool.limitBytes();
        BufferPool.setLimitBytes(1 << 20);
        while (BufferPool.headroomBytes() >= BYTES) {
            hogs.add(IoBuffer.allocate(BYTES));
        }
    }

    @AfterEach
    void emptyIt() {
        hogs.forEach(IoBuffer::close);
        BufferPool.setLimitBytes(limit);
    }

    @Test
    void bufferedReadsWaitInOrderAndAskOnlyOnce() {
        try (ManualLoop _ = new ManualLoop()) {
            long refusals = BufferPool.refusals();
            List<Integer> served = new ArrayList<>();
            for (int i = 0; i < 2000; i++) {
                new BufferedRentReader(new Trickle(i + "\n", 100))
                        .submitReadLine(9, (line, _) -> served.add(Integer.valueOf(line)));
            }
            ManualLoop.runReady();
            assertEquals(List.of(), served);
            hogs.pop().close();
            ManualLoop.runReady();
            assertEquals(IntStream.range(0, 2000).boxed().toList(), served);
            assertEquals(2 * 2000, BufferPool.refusals() - refusals, "the call's own try, and the queue's");
        }
    }

    @Test
    void aLargeRequestDoesNotHoldUpASmallOne() {
        IoFuture<IoBuffer> large = BufferPool.allocateAsync(1 << 19);
        IoFuture<IoBuffer> small = BufferPool.allocateAsync(BYTES);
        hogs.pop().close();
        small.join().close();
        assertFalse(large.isDone());
        hogs.forEach(IoBuffer::close);
        large.join().close();
    }

    @Test
    void theBufferOfACallerWhoHasLeftGoesToTheNext() {
        try (ManualLoop _ = new ManualLoop()) {
            IoFuture<IoBuffer> first = BufferPool.allocateAsync(BYTES);
            IoFuture<IoBuffer> second = BufferPool.allocateAsync(BYTES);
            hogs.pop().close();
            assertTrue(first.cancel(false));
            ManualLoop.runReady();
            second.resultNow().close();
        }
    }

    @Test
    void aHigherLimitEndsTheWaitForRoom() {
        IoFuture<Void> room = BufferPool.awaitRoomAsync(1 << 19);
        assertFalse(room.isDone());
        BufferPool.setLimitBytes(2 << 20);
        room.join();
        assertTrue(BufferPool.headroomBytes() >= 1 << 19);
    }

    @Test
    void whatCouldNeverFitFailsAtOnce() {
        assertThrows(BufferLimitException.class, () -> BufferPool.submitAllocate(2 << 20, (_, _) -> {}));
    }

    @Test
    void aBlockingStreamWaitsForMemory() throws Exception {
        long refusals = BufferPool.refusals();
        InputStream in = RentAdapters.inputStream(new Trickle("x", 1));
        Future<Integer> count = Fixtures.inBackground(() -> in.read(new byte[BYTES]));
        while (BufferPool.refusals() == refusals) {
            Thread.sleep(1);
        }
        hogs.pop().close();
        assertEquals(1, count.get());
    }
}
