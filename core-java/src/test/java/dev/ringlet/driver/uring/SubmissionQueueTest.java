package dev.ringlet.driver.uring;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.sys.generated.io_uring_sqe;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

/** The test plays the kernel, on a ring in plain memory. */
@EnabledOnOs(OS.LINUX)
class SubmissionQueueTest {
    private static final int ENTRIES = 8;

    private final Arena arena = Arena.ofAuto();
    private final MemorySegment head = arena.allocate(JAVA_INT);
    private final MemorySegment tail = arena.allocate(JAVA_INT);
    private final MemorySegment slots = io_uring_sqe.allocateArray(ENTRIES, arena);
    private final SubmissionQueue queue = new SubmissionQueue(head.address(), tail.address(), slots.address(), ENTRIES);

    private MemorySegment take() {
        int at = head.get(JAVA_INT, 0);
        head.set(JAVA_INT, 0, at + 1);
        return slots.asSlice(at % ENTRIES * io_uring_sqe.sizeof(), io_uring_sqe.sizeof());
    }

    @Test
    void anEntryThatWasNeverCommittedLeavesNoTraceInTheNext() {
        queue.begin(9, 9).address(-1).length(-1).offset(-1).callFlags(-1).registeredFile();
        queue.begin(6, -100).length(-2).commit(5);
        assertEquals(1, queue.publish());
        MemorySegment expected = io_uring_sqe.allocate(arena);
        io_uring_sqe.opcode(expected, (byte) 6);
        io_uring_sqe.fd(expected, -100);
        io_uring_sqe.len(expected, -2);
        io_uring_sqe.user_data(expected, 5);
        assertEquals(-1, expected.mismatch(take()));
    }

    @Test
    void entriesArriveOnceAndInTheOrderOfTheirCommitOrRelease() {
        Random random = new Random(1);
        List<Long> held = new ArrayList<>();
        List<Long> expected = new ArrayList<>();
        List<Long> arrived = new ArrayList<>();
        for (long id = 0; id < 20_000; id++) {
            if (random.nextBoolean()) {
                queue.begin(0, 0).commit(id);
                expected.add(id);
            } else {
                queue.begin(0, 0).hold(id);
                held.add(id);
            }
            if (random.nextInt(300) == 0) {
                int limit = random.nextInt(300);
                queue.release(limit);
                List<Long> released = held.subList(0, Math.min(limit, held.size()));
                expected.addAll(released);
                released.clear();
            }
            for (int left = random.nextInt(4) == 0 ? random.nextInt(queue.publish() + 1) : 0; left > 0; left--) {
                arrived.add(io_uring_sqe.user_data(take()));
            }
        }
        while (queue.publish() > 0) {
            arrived.add(io_uring_sqe.user_data(take()));
        }
        assertEquals(expected, arrived);
        assertEquals(held.size(), queue.heldCount());
    }
}
