package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Memory;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.io_uring_buf;
import dev.ringlet.sys.generated.io_uring_buf_reg;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Buffers on offer to the kernel, which picks one when data arrives. It is the step of the receives that use it.
 *
 * <p>A filled buffer goes to its consumer for good and a fresh one takes its place, so a slow consumer keeps no slot.
 */
final class BufferRing implements Step {
    static final int GROUP = 0;

    private static final int MAX_ENTRIES = 128;
    private static final long ENTRY_BYTES = io_uring_buf.sizeof();
    private static final long ADDRESS = io_uring_buf.addr$offset();
    private static final long LENGTH = io_uring_buf.len$offset();
    private static final long ID = io_uring_buf.bid$offset();
    // The ring's tail overlays the reserved field of its first entry.
    private static final long TAIL = io_uring_buf.resv$offset();

    private final Ring ring;
    private final ReceivePool pool;
    private final long entries;
    private final @Nullable IoBuffer[] offered;
    private final int[] freeIds;
    private int freeCount;
    private int tail;
    private @Nullable IOException restockFailure;

    private BufferRing(Ring ring, ReceivePool pool, long entries) {
        this.ring = ring;
        this.pool = pool;
        this.entries = entries;
        // One connection can empty the ring in a single burst, so the ring holds only a part of the allowance.
        freeCount = Math.clamp(pool.limit() / 4, 1, MAX_ENTRIES);
        offered = new IoBuffer[freeCount];
        freeIds = IntStream.range(0, freeCount).toArray();
    }

    /** Returns null if the kernel refuses. */
    static @Nullable BufferRing register(Ring ring, ReceivePool pool) {
        int access = Linux.PROT_READ() | Linux.PROT_WRITE();
        long entries = Syscall.MMAP.call(
                0, MAX_ENTRIES * ENTRY_BYTES, access, Linux.MAP_PRIVATE() | Linux.MAP_ANONYMOUS(), -1);
        if (entries < 0) {
            return null;
        } else if (call(ring, Linux.IORING_REGISTER_PBUF_RING(), entries, MAX_ENTRIES) < 0) {
            Syscall.MUNMAP.call(entries, MAX_ENTRIES * ENTRY_BYTES);
            return null;
        }
        return new BufferRing(ring, pool, entries);
    }

    private static long call(Ring ring, int opcode, long address, int entryCount) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment registration = io_uring_buf_reg.allocate(arena);
            io_uring_buf_reg.ring_addr(registration, address);
            io_uring_buf_reg.ring_entries(registration, entryCount);
            io_uring_buf_reg.bgid(registration, (short) GROUP);
            return ring.register(opcode, registration, 1);
        }
    }

    /** Offers as many buffers as the ring and the pool allow. */
    void restock() {
        restockFailure = null;
        try {
            while (freeCount > 0 && pool.take() instanceof IoBuffer buffer) {
                int id = freeIds[--freeCount];
                offered[id] = buffer;
                long entry = entries + (tail++ & (MAX_ENTRIES - 1)) * ENTRY_BYTES;
                Memory.putLong(entry + ADDRESS, Buffers.LENT.writeAddress(buffer));
                Memory.putInt(entry + LENGTH, buffer.capacity());
                Memory.putShort(entry + ID, id);
                Memory.putShortRelease(entries + TAIL, tail);
            }
        } catch (IOException e) {
            restockFailure = e;
        }
    }

    @Override
    public void completed(Request request, int result, int flags) {
        // The flag, not the result, says that the kernel took a buffer.
        if ((flags & Linux.IORING_CQE_F_BUFFER()) != 0) {
            int id = flags >>> Linux.IORING_CQE_BUFFER_SHIFT();
            IoBuffer buffer = pool.handOut(Objects.requireNonNull(offered[id]), Math.max(result, 0));
            offered[id] = null;
            freeIds[freeCount++] = id;
            restock();
            if (result > 0) {
                request.onValue(buffer, Step.hasMore(flags));
                return;
            }
            buffer.close();
        }
        if (result != -Linux.ENOBUFS()) {
            Step.count(request, result);
        } else if (restockFailure != null && freeCount == offered.length) {
            request.onFailure(new IOException(restockFailure.getMessage(), restockFailure.getCause()));
        } else {
            request.onStarved();
        }
    }

    void close() {
        call(ring, Linux.IORING_UNREGISTER_PBUF_RING(), 0, 0);
        Syscall.MUNMAP.call(entries, MAX_ENTRIES * ENTRY_BYTES);
        for (IoBuffer buffer : offered) {
            if (buffer != null) {
                pool.discard(buffer);
            }
        }
    }
}
