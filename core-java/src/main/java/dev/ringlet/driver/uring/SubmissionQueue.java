package dev.ringlet.driver.uring;

import dev.ringlet.sys.Memory;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.io_uring_sqe;

/**
 * Writes submission entries: {@link #begin}, any setters, then {@link #commit} or {@link #hold}.
 *
 * <p>Entries wait on the heap, in order, until {@link #publish} copies as many as fit into the ring. There is at most an
 * entry and a cancel for each operation in flight.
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
    private static final long ADDR3 = io_uring_sqe.addr3$offset();

    private final long headAddress;
    private final long tailAddress;
    private final long slots;
    private final int entries;
    private final long[] entry = new long[EntryQueue.WORDS];
    private final EntryQueue ready = new EntryQueue();
    private final EntryQueue held = new EntryQueue();
    private int tail;

    SubmissionQueue(long headAddress, long tailAddress, long slots, int entries) {
        this.headAddress = headAddress;
        this.tailAddress = tailAddress;
        this.slots = slots;
        this.entries = entries;
    }

    SubmissionQueue begin(int opcode, int descriptor) {
        // Here and not after the commit, which an error may have cut off.
        for (int word = 0; word < EntryQueue.WORDS; word++) {
            entry[word] = 0;
        }
        set(OPCODE, opcode);
        set(FD, Integer.toUnsignedLong(descriptor));
        return this;
    }

    SubmissionQueue address(long address) {
        set(ADDR, address);
        return this;
    }

    SubmissionQueue length(int length) {
        set(LEN, Integer.toUnsignedLong(length));
        return this;
    }

    /** The file offset, which some operations use as a second address or a length. */
    SubmissionQueue offset(long offset) {
        set(OFF, offset);
        return this;
    }

    /** The flags of the system call that the operation stands for. */
    SubmissionQueue callFlags(int flags) {
        set(OP_FLAGS, Integer.toUnsignedLong(flags));
        return this;
    }

    /** io_uring's own flags for accepts, sends and receives, which travel in the priority field. */
    SubmissionQueue socketFlags(int flags) {
        set(IOPRIO, flags);
        return this;
    }

    /** Says that the descriptor is a slot of the ring's registered files. */
    SubmissionQueue registeredFile() {
        set(FLAGS, Linux.IOSQE_FIXED_FILE());
        return this;
    }

    /** Sends the request straight to a kernel worker, without a first try on the loop's thread. */
    SubmissionQueue onWorkerIf(boolean condition) {
        set(FLAGS, condition ? Linux.IOSQE_ASYNC() : 0);
        return this;
    }

    SubmissionQueue selectBuffer(int group) {
        set(FLAGS, Linux.IOSQE_BUFFER_SELECT());
        set(BUF_GROUP, group);
        return this;
    }

    SubmissionQueue thirdAddress(long value) {
        set(ADDR3, value);
        return this;
    }

    // Both supported architectures are little-endian. Each bit is set once at most, and a value fits its field.
    private void set(long offset, long value) {
        entry[(int) (offset / Long.BYTES)] |= value << (offset % Long.BYTES * Byte.SIZE);
    }

    void commit(long userData) {
        set(USER_DATA, userData);
        ready.add(entry);
    }

    /** As {@link #commit}, but later entries overtake this one until it is {@linkplain #release released}. */
    void hold(long userData) {
        set(USER_DATA, userData);
        held.add(entry);
    }

    int heldCount() {
        return held.size();
    }

    /** Commits the oldest held entries, {@code limit} at most. */
    void release(int limit) {
        if (!held.isEmpty()) {
            held.moveTo(ready, Math.min(limit, held.size()));
        }
    }

    /** Shows the kernel as many committed entries as fit, and returns how many it has yet to take. */
    int publish() {
        int head = Memory.getIntAcquire(headAddress);
        while (!ready.isEmpty() && tail - head < entries) {
            int slot = tail & (entries - 1);
            int count = Math.min(ready.size(), entries - Math.max(slot, tail - head));
            ready.moveTo(slots + slot * ENTRY_BYTES, count);
            tail += count;
        }
        Memory.putIntRelease(tailAddress, tail);
        return tail - head;
    }

    /** Whether the kernel has taken every committed entry. */
    boolean isEmpty() {
        return ready.isEmpty() && tail == Memory.getIntAcquire(headAddress);
    }

    /** Whether the ring holds entries that the kernel has not finished taking. Any thread, while the ring is mapped. */
    boolean isBeingTaken() {
        return Memory.getIntAcquire(tailAddress) != Memory.getIntAcquire(headAddress);
    }

    /** Whether more entries are committed than the ring has room for. */
    boolean hasBacklog() {
        return ready.size() > entries - (tail - Memory.getIntAcquire(headAddress));
    }
}
