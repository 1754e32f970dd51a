package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.DatagramHandle.Received;
import dev.ringlet.driver.Feature;
import dev.ringlet.driver.HeldDatagram;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.Spares;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Errno;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.ref.WeakReference;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.nio.ByteBuffer;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * The receives of one datagram socket, which run one at a time. It is the step of those that wait on the ring.
 *
 * <p>While small UDP datagrams queue up, one system call takes a batch of them, which saves a third of the kernel's time for
 * each. The first goes into the caller's buffer. The others get room for the largest that there can be, and are then copied
 * to the heap. A Unix datagram has no largest size, so none is taken ahead.
 */
final class DatagramInput implements Step {
    private static final int BATCH = 16;
    // Above this, two more copies cost what the system call would.
    private static final int MAX_BATCHED_BYTES = 2048;
    private static final int SINGLES_AFTER_LONE_BATCHES = 15;
    private static final Spares<Batch> BATCHES = new Spares<>(Batch::new);

    private static final class Batch {
        // The odd size keeps the datagrams from sharing the same sets of the processor's cache.
        private static final long STRIDE = DatagramHandle.MAX_UDP_BYTES + 1344;

        final Messages messages = new Messages(BATCH);
        private final MemorySegment room = map((BATCH - 1) * STRIDE);

        Batch() {
            reset(BATCH);
        }

        // Only the pages that datagrams reach take memory, and none counts against the JVM's limit on direct memory.
        private static MemorySegment map(long byteCount) {
            int access = Linux.PROT_READ() | Linux.PROT_WRITE();
            long address = Syscall.MMAP.call(0, byteCount, access, Linux.MAP_PRIVATE() | Linux.MAP_ANONYMOUS(), -1, 0);
            if (address < 0) {
                throw new OutOfMemoryError("cannot map memory for datagrams: " + Errno.describe((int) -address));
            }
            return MemorySegment.ofAddress(address)
                    .reinterpret(byteCount, Arena.ofAuto(), _ -> Syscall.MUNMAP.call(address, byteCount));
        }

        /** Makes the leading messages ready again, but for the first, which is the caller's. */
        void reset(int count) {
            for (int i = 1; i < count; i++) {
                messages.beginReceive(i, room.address() + (i - 1) * STRIDE, DatagramHandle.MAX_UDP_BYTES);
            }
        }

        /** Fills the target. */
        void copy(int index, ByteBuffer target) {
            MemorySegment.copy(room, (index - 1) * STRIDE, MemorySegment.ofBuffer(target), 0, target.remaining());
        }

        void copy(int index, byte[] target, int offset) {
            MemorySegment.copy(
                    room, ValueLayout.JAVA_BYTE, (index - 1) * STRIDE, target, offset, messages.count(index));
        }
    }

    private final UringDatagram socket;
    private final Messages single = new Messages(1);
    private final Senders senders;
    // A busy socket uses one array again and again, and an idle one loses it to the garbage collector.
    private WeakReference<byte[]> lastHeld = new WeakReference<>(null);
    // A batch whose datagrams from `keptFrom` on are yet to be taken. It stays here if the heap has no room for them.
    private @Nullable Batch kept;
    private int keptFrom;
    private int keptTo;
    private boolean mayBatch;
    private boolean wasLarge;
    private boolean wasLone;
    private int singlesLeft = 1;

    DatagramInput(UringDatagram socket) {
        this.socket = socket;
        senders = new Senders(socket.family);
        mayBatch = socket.family != StandardProtocolFamily.UNIX && socket.driver.has(Feature.CALLER_IO);
    }

    @Nullable
    Received tryReceive(Request request, IoBuffer buffer, Queue<HeldDatagram> ahead) throws IOException {
        if (kept != null) {
            return takeKept(kept, buffer);
        } else if (mayBatch && !wasLarge && singlesLeft == 0) {
            return tryBatch(request, buffer, ahead);
        }
        long count = Syscall.RECVMSG.call(socket.descriptor, prepare(single, buffer), Linux.MSG_DONTWAIT());
        if (count == -Linux.EAGAIN()) {
            return null;
        }
        singlesLeft = Math.max(singlesLeft - 1, 0);
        return received(single, Errors.check(count, request));
    }

    private @Nullable Received tryBatch(Request request, IoBuffer buffer, Queue<HeldDatagram> ahead)
            throws IOException {
        Batch batch = BATCHES.take();
        Messages messages = batch.messages;
        long count = Syscall.RECVMMSG.call(socket.descriptor, prepare(messages, buffer), BATCH, Linux.MSG_DONTWAIT());
        if (count < 0) {
            BATCHES.putBack(batch);
            return afterFailedBatch(count, request, buffer, ahead);
        }
        // A batch of one has paid for a second look in vain.
        singlesLeft = count == 1 && wasLone ? SINGLES_AFTER_LONE_BATCHES : 0;
        wasLone = count == 1;
        keptFrom = 1;
        keptTo = (int) count;
        kept = count > 1 ? batch : null;
        Received first = received(messages, messages.count(0));
        try {
            if (count > 1) {
                hold(batch, keptTo, ahead);
            }
            release(batch);
        } catch (OutOfMemoryError heapIsFull) {
            ahead.clear();
        }
        return first;
    }

    // The kernel keeps an error that it meets after the first datagram for the next call.
    private @Nullable Received afterFailedBatch(
            long result, Request request, IoBuffer buffer, Queue<HeldDatagram> ahead) throws IOException {
        if (result == -Linux.EAGAIN()) {
            return null;
        } else if (result != -Linux.ENOSYS() && result != -Linux.EPERM()) {
            throw Errors.of((int) -result, request.name(), request.subject());
        }
        mayBatch = false;
        return tryReceive(request, buffer, ahead);
    }

    private Received takeKept(Batch batch, IoBuffer buffer) {
        Messages messages = batch.messages;
        int count = Math.min(messages.count(keptFrom), Buffers.LENT.writable(buffer));
        Received received = new Received(count, senderOf(messages, keptFrom), count < messages.count(keptFrom));
        batch.copy(keptFrom, Buffers.LENT.writeWindow(buffer, count));
        if (++keptFrom == keptTo) {
            release(batch);
        }
        return received;
    }

    private void release(Batch batch) {
        kept = null;
        batch.reset(keptTo);
        BATCHES.putBack(batch);
    }

    private void hold(Batch batch, int count, Queue<HeldDatagram> ahead) {
        Messages messages = batch.messages;
        int total = 0;
        for (int i = 1; i < count; i++) {
            total += messages.count(i);
        }
        byte[] bytes = lastHeld.get();
        if (bytes == null || bytes.length < total) {
            bytes = new byte[total];
            lastHeld = new WeakReference<>(bytes);
        }
        for (int i = 1, offset = 0; i < count; offset += messages.count(i++)) {
            batch.copy(i, bytes, offset);
            ahead.add(new HeldDatagram(
                    bytes, offset, messages.count(i), senderOf(messages, i), isTruncated(messages, i)));
        }
    }

    void receive(Request request, IoBuffer buffer) {
        long message = prepare(single, buffer);
        socket.driver
                .entry(Linux.IORING_OP_RECVMSG(), socket.descriptor)
                .address(message)
                .length(1);
        socket.driver.submit(request, this);
    }

    @Override
    public void completed(Request request, int result, int flags) {
        if (result < 0) {
            Step.fail(request, result);
        } else {
            request.onValue(received(single, result), false);
        }
    }

    private long prepare(Messages messages, IoBuffer buffer) {
        if (socket.family == StandardProtocolFamily.UNIX) {
            messages.view(messages.name(0), SocketAddresses.MAX_BYTES).fill((byte) 0);
        }
        messages.beginReceive(0, Buffers.LENT.writeAddress(buffer), Buffers.LENT.writable(buffer));
        return messages.header(0);
    }

    private Received received(Messages messages, int count) {
        wasLarge = count > MAX_BATCHED_BYTES;
        return new Received(count, senderOf(messages, 0), isTruncated(messages, 0));
    }

    private SocketAddress senderOf(Messages messages, int index) {
        return senders.of(messages, index, socket.wildcardPort);
    }

    private static boolean isTruncated(Messages messages, int index) {
        return (messages.flags(index) & Linux.MSG_TRUNC()) != 0;
    }
}
