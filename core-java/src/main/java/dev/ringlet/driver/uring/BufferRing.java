package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.Feature;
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
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntSupplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Buffers on offer to the kernel, which picks one when data arrives. It is the step of the receives that use it.
 *
 * <p>A filled buffer goes to its consumer for good and a fresh one takes its place, so a slow consumer keeps no slot.
 */
final class BufferRing implements Step, IntSupplier {
    private static final int GROUP = 0;
    private static final int MAX_ENTRIES = 128;
    private static final long ENTRY_BYTES = io_uring_buf.sizeof();
    private static final long ADDRESS = io_uring_buf.addr$offset();
    private static final long LENGTH = io_uring_buf.len$offset();
    private static final long ID = io_uring_buf.bid$offset();
    // The ring's tail overlays the reserved field of its first entry.
    private static final long TAIL = io_uring_buf.resv$offset();

    private final UringDriver driver;
    private final Ring ring;
    private final ReceivePool pool;
    private final long entries;
    private final @Nullable IoBuffer[] offered;
    private final int[] freeIds;
    private final Set<Request> repeating = new HashSet<>();
    private int freeCount;
    private int tail;

    private BufferRing(UringDriver driver, Ring ring, long entries) {
        this.driver = driver;
        this.ring = ring;
        pool = driver.receivePool;
        this.entries = entries;
        freeCount = MAX_ENTRIES;
        offered = new IoBuffer[freeCount];
        freeIds = IntStream.range(0, freeCount).toArray();
        Buffers.LENT.stocks().add(this);
    }

    /** Returns null if the kernel refuses. */
    static @Nullable BufferRing register(UringDriver driver, Ring ring) {
        int access = Linux.PROT_READ() | Linux.PROT_WRITE();
        long entries = Syscall.MMAP.call(
                0, MAX_ENTRIES * ENTRY_BYTES, access, Linux.MAP_PRIVATE() | Linux.MAP_ANONYMOUS(), -1);
        if (entries < 0) {
            return null;
        } else if (call(ring, Linux.IORING_REGISTER_PBUF_RING(), entries, MAX_ENTRIES) < 0) {
            Syscall.MUNMAP.call(entries, MAX_ENTRIES * ENTRY_BYTES);
            return null;
        }
        return new BufferRing(driver, ring, entries);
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

    /** Returns how many buffers are on offer. Any thread, for which it is an estimate. */
    @Override
    public int getAsInt() {
        return MAX_ENTRIES - freeCount;
    }

    /** Returns false if no buffer is on offer, so that a receive would fail even on an idle socket. */
    boolean prepare() {
        restock();
        return freeCount < MAX_ENTRIES;
    }

    void receive(Request request, int socket, boolean repeat) {
        boolean multishot = repeat && driver.has(Feature.MULTISHOT_RECEIVE) && pool.isRoomy();
        if (multishot) {
            repeating.add(request);
        }
        // Not POLL_FIRST: with it, a multishot receive misses a reset that follows data.
        driver.entry(Linux.IORING_OP_RECV(), socket)
                .selectBuffer(GROUP)
                .socketFlags(multishot ? Linux.IORING_RECV_MULTISHOT() : 0);
        driver.submit(request, this);
    }

    /** Offers as many buffers as the ring and the pool allow. */
    private void restock() {
        int keepFree = Math.max(MAX_ENTRIES - pool.stockLimit(), 0);
        try {
            while (freeCount > keepFree && pool.takeForStock() instanceof IoBuffer buffer) {
                int id = freeIds[--freeCount];
                offered[id] = buffer;
                long entry = entries + (tail++ & (MAX_ENTRIES - 1)) * ENTRY_BYTES;
                Memory.putLong(entry + ADDRESS, Buffers.LENT.writeAddress(buffer));
                Memory.putInt(entry + LENGTH, buffer.capacity());
                Memory.putShort(entry + ID, id);
                Memory.putShortRelease(entries + TAIL, tail);
            }
        } catch (IOException outOfMemory) {
            // Once the ring is empty, a stream that has data meets this failure itself.
        }
    }

    @Override
    public void completed(Request request, int result, int flags) {
        if (!Step.hasMore(flags)) {
            repeating.remove(request);
        }
        // The flag, not the result, says that the kernel took a buffer.
        if ((flags & Linux.IORING_CQE_F_BUFFER()) != 0) {
            int id = flags >>> Linux.IORING_CQE_BUFFER_SHIFT();
            IoBuffer buffer = pool.handOut(Objects.requireNonNull(offered[id]), Math.max(result, 0));
            offered[id] = null;
            freeIds[freeCount++] = id;
            restock();
            stopRepeatingIfShort();
            if (result > 0) {
                request.onValue(buffer, Step.hasMore(flags));
                return;
            }
            buffer.close();
        }
        if (result == -Linux.ECANCELED()) {
            // If the request was not cancelled, the cancel was that of stopRepeatingIfShort.
            Step.proceed(request, request::onRetry);
        } else if (result != -Linux.ENOBUFS()) {
            Step.COUNT_OR_REPEAT.completed(request, result, flags);
        } else {
            request.onStarved();
        }
    }

    // Any repeating receive can empty the ring in one burst, for a consumer that has stalled. Stopping them all while
    // half the allowance is left keeps the rest for consumers that ask.
    private void stopRepeatingIfShort() {
        if (!repeating.isEmpty() && !pool.isRoomy()) {
            repeating.forEach(driver::cancel);
            repeating.clear();
        }
    }

    void close() {
        Buffers.LENT.stocks().remove(this);
        call(ring, Linux.IORING_UNREGISTER_PBUF_RING(), 0, 0);
        Syscall.MUNMAP.call(entries, MAX_ENTRIES * ENTRY_BYTES);
        for (IoBuffer buffer : offered) {
            if (buffer != null) {
                pool.discard(buffer);
            }
        }
    }
}
