package dev.ringlet.driver.uring;

import dev.ringlet.sys.Memory;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.io_uring_sqe;
import java.lang.foreign.Arena;
import org.jspecify.annotations.Nullable;

/**
 * Writes submission entries: {@link #begin}, any setters, then {@link #commit}.
 *
 * <p>Entries that find the ring full wait in a backlog, already encoded and in order, so that a cancel never overtakes
 * its target. The backlog holds at most an entry and a cancel for each operation in flight.
 */
final class SubmissionQueue {
    private static final long ENTRY_BYTES = io_uring_sqe.sizeof();
    private static final long OPCODE = io_uring_sqe.opcode$offset();
    private static final long FLAGS = io_uring_sqe.flags$offset();
    private static final long IOPRIO = io_uring_sqe.ioprio$offset();
    private static final long FD = io_uring_sqe.fd$offset();
    private static final long OFF = io_uring_sqe.off$offset();
    private static final long ADDR = io_uring_sqe.addr$offset();
    private static final long LEN = io_uring_sqe.len$offset();
    private static final long OP_FLAGS = io_uring_sqe.rw_flags$offset();
    private static final long USER_DATA = io_uring_sqe.user_data$offset();
    private static final long BUF_GROUP = io_uring_sqe.buf_group$offset();
    private static final long SPLICE_FD_IN = io_uring_sqe.splice_fd_in$offset();
    private static final long ADDR3 = io_uring_sqe.addr3$offset();
    private static final int FIRST_BACKLOG_ENTRIES = 256;

    private final long headAddress;
    private final long tailAddress;
    private final long slots;
    private final int entries;
    private int tail;
    // The kernel's head when it was last read, which is never ahead of the real one.
    private int knownHead;
    private long entry;
    private boolean entryInBacklog;

    private @Nullable Arena backlogArena;
    private long backlog;
    private int backlogCapacity;
    private int backlogStart;
    private int backlogEnd;

    SubmissionQueue(long headAddress, long tailAddress, long slots, int entries) {
        this.headAddress = headAddress;
        this.tailAddress = tailAddress;
        this.slots = slots;
        this.entries = entries;
    }

    SubmissionQueue begin(int opcode, int descriptor) {
        entryInBacklog = hasBacklog() || isFull();
        long at = entryInBacklog ? backlogSlot() : slot();
        entry = at;
        for (int word = 0; word < ENTRY_BYTES; word += Long.BYTES) {
            Memory.putLong(at + word, 0);
        }
        Memory.putByte(at + OPCODE, opcode);
        Memory.putInt(at + FD, descriptor);
        return this;
    }

    SubmissionQueue address(long address) {
        Memory.putLong(entry + ADDR, address);
        return this;
    }

    SubmissionQueue length(int length) {
        Memory.putInt(entry + LEN, length);
        return this;
    }

    /** The file offset, which some operations use as a second address or a length. */
    SubmissionQueue offset(long offset) {
        Memory.putLong(entry + OFF, offset);
        return this;
    }

    /** The flags of the system call that the operation stands for. */
    SubmissionQueue callFlags(int flags) {
        Memory.putInt(entry + OP_FLAGS, flags);
        return this;
    }

    /** io_uring's own flags for accepts, sends and receives, which travel in the priority field. */
    SubmissionQueue socketFlags(int flags) {
        Memory.putShort(entry + IOPRIO, flags);
        return this;
    }

    /** Says that the descriptor is a slot of the ring's registered files. */
    SubmissionQueue registeredFile() {
        Memory.putByte(entry + FLAGS, Linux.IOSQE_FIXED_FILE());
        return this;
    }

    SubmissionQueue selectBuffer(int group) {
        Memory.putByte(entry + FLAGS, Linux.IOSQE_BUFFER_SELECT());
        Memory.putShort(entry + BUF_GROUP, group);
        return this;
    }

    SubmissionQueue spliceSource(int descriptor) {
        Memory.putInt(entry + SPLICE_FD_IN, descriptor);
        return this;
    }

    SubmissionQueue thirdAddress(long value) {
        Memory.putLong(entry + ADDR3, value);
        return this;
    }

    void commit(long userData) {
        Memory.putLong(entry + USER_DATA, userData);
        if (entryInBacklog) {
            backlogEnd++;
        } else {
            tail++;
        }
    }

    /** Shows the kernel as many entries as fit, and returns how many it has yet to take. */
    int publish() {
        while (hasBacklog() && !isFull()) {
            Memory.copy(backlog + backlogStart++ * ENTRY_BYTES, slot(), ENTRY_BYTES);
            tail++;
            if (!hasBacklog()) {
                dropBacklog();
            }
        }
        Memory.putIntRelease(tailAddress, tail);
        knownHead = Memory.getIntAcquire(headAddress);
        return tail - knownHead;
    }

    boolean isEmpty() {
        return !hasBacklog() && tail == Memory.getIntAcquire(headAddress);
    }

    boolean hasBacklog() {
        return backlogStart != backlogEnd;
    }

    void dropBacklog() {
        if (backlogArena != null) {
            backlogArena.close();
            backlogArena = null;
        }
        backlogCapacity = 0;
        backlogStart = 0;
        backlogEnd = 0;
    }

    private boolean isFull() {
        if (tail - knownHead == entries) {
            knownHead = Memory.getIntAcquire(headAddress);
        }
        return tail - knownHead == entries;
    }

    private long slot() {
        return slots + (tail & (entries - 1)) * ENTRY_BYTES;
    }

    private long backlogSlot() {
        if (backlogEnd == backlogCapacity) {
            int waiting = backlogEnd - backlogStart;
            int capacity = Math.max(FIRST_BACKLOG_ENTRIES, 2 * waiting);
            Arena arena = Arena.ofConfined();
            long grown = arena.allocate(capacity * ENTRY_BYTES, Long.BYTES).address();
            Memory.copy(backlog + backlogStart * ENTRY_BYTES, grown, waiting * ENTRY_BYTES);
            dropBacklog();
            backlogArena = arena;
            backlog = grown;
            backlogCapacity = capacity;
            backlogEnd = waiting;
        }
        return backlog + backlogEnd * ENTRY_BYTES;
    }
}
