package dev.ringlet.driver.uring;

import dev.ringlet.sys.Memory;
import dev.ringlet.sys.generated.io_uring_cqe;
import java.util.function.BooleanSupplier;

/** Reads completion entries. */
final class CompletionQueue {
    private static final long ENTRY_BYTES = io_uring_cqe.sizeof();
    private static final long USER_DATA = io_uring_cqe.user_data$offset();
    private static final long RESULT = io_uring_cqe.res$offset();
    private static final long FLAGS = io_uring_cqe.flags$offset();

    private final long headAddress;
    private final long tailAddress;
    private final long slots;
    private final int mask;
    private int head;

    CompletionQueue(long headAddress, long tailAddress, long slots, int entries) {
        this.headAddress = headAddress;
        this.tailAddress = tailAddress;
        this.slots = slots;
        mask = entries - 1;
    }

    boolean isEmpty() {
        return head == Memory.getIntAcquire(tailAddress);
    }

    /** The position behind the entries that are there now. */
    int end() {
        return Memory.getIntAcquire(tailAddress);
    }

    boolean hasReached(int position) {
        return head - position >= 0;
    }

    /** Hands over the entries that are there now, and no later ones, so that a flood cannot hold the loop. */
    int drainTo(UringDriver driver, BooleanSupplier admit) {
        int tail = Memory.getIntAcquire(tailAddress);
        int first = head;
        try {
            while (head != tail) {
                long entry = slots + (head & mask) * ENTRY_BYTES;
                long userData = Memory.getLong(entry + USER_DATA);
                if (userData >= 0 && !admit.getAsBoolean()) {
                    break;
                }
                head++;
                driver.completed(userData, Memory.getInt(entry + RESULT), Memory.getInt(entry + FLAGS));
            }
        } finally {
            Memory.putIntRelease(headAddress, head);
        }
        return head - first;
    }
}
