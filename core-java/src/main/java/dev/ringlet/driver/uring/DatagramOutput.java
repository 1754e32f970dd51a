package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Feature;
import dev.ringlet.driver.OutgoingDatagrams;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.Spares;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import org.jspecify.annotations.Nullable;

/** The sends of one datagram socket. Any thread may make those that try, which are direct system calls. */
final class DatagramOutput {
    private static final int FLAGS = Linux.MSG_NOSIGNAL() | Linux.MSG_DONTWAIT();
    private static final int MAX_DATAGRAMS = 128;
    private static final Spares<SendBatch> BATCHES = new Spares<>(() -> new SendBatch(MAX_DATAGRAMS));

    private final UringDatagram socket;
    // It falls whenever the kernel refuses to cut a message up. A Unix socket would send such a message whole.
    private volatile int maxSegmentBytes;
    private volatile boolean mayBatch;
    // For the one send that may be on the ring.
    private @Nullable SendBatch onRing;

    DatagramOutput(UringDatagram socket) {
        this.socket = socket;
        mayBatch = socket.driver.has(Feature.CALLER_IO);
        maxSegmentBytes = socket.family == StandardProtocolFamily.UNIX ? 0 : DatagramHandle.MAX_UDP_BYTES;
    }

    boolean trySend(Request request, IoBuffer buffer, int byteCount, @Nullable SocketAddress target)
            throws IOException {
        long address = Buffers.LENT.readAddress(buffer);
        long result = target == null
                ? Syscall.send(socket.descriptor, address, byteCount, FLAGS)
                : sendTo(address, byteCount, target);
        return result != -Linux.EAGAIN() && Errors.check(result, request) >= 0;
    }

    private long sendTo(long address, int byteCount, SocketAddress target) {
        SendBatch batch = BATCHES.take();
        try {
            if (socket.sourceFor(target) != null) {
                long result =
                        Syscall.SENDMSG.call(socket.descriptor, batch.fill(address, byteCount, target, socket), FLAGS);
                // The kernel refuses a broadcast address, and one that this host has lost. Then it chooses for itself.
                if (result >= 0 || result == -Linux.EAGAIN()) {
                    return result;
                }
            }
            int nameBytes = batch.setName(0, target, socket.family);
            return Syscall.SENDTO.call(socket.descriptor, address, byteCount, FLAGS, batch.messages.name(0), nameBytes);
        } finally {
            BATCHES.putBack(batch);
        }
    }

    void send(Request request, IoBuffer buffer, @Nullable SocketAddress target) {
        onRing = onRing == null ? new SendBatch(1) : onRing;
        long message = onRing.fill(Buffers.LENT.readAddress(buffer), Buffers.LENT.readable(buffer), target, socket);
        socket.driver
                .entry(Linux.IORING_OP_SENDMSG(), socket.descriptor)
                .address(message)
                .length(1)
                .callFlags(FLAGS);
        socket.driver.submit(request, (_, result, _) -> {
            // A direct call knows what to do about a source that the kernel refuses.
            if (result == -Linux.EAGAIN() || (result < 0 && socket.sourceFor(target) != null)) {
                request.onRetry();
            } else {
                Step.count(request, result);
            }
        });
    }

    int trySend(Request request, OutgoingDatagrams datagrams) throws IOException {
        if (!mayBatch) {
            return datagrams.trySendFirst(request, socket);
        }
        SendBatch batch = BATCHES.take();
        try {
            int count = batch.fill(datagrams, socket, maxSegmentBytes);
            long sent = Syscall.SENDMMSG.call(socket.descriptor, batch.messages.header(0), count, FLAGS);
            if (sent >= 0 || sent == -Linux.EAGAIN()) {
                return batch.datagramsIn((int) Math.max(sent, 0));
            }
            return fallBack(request, datagrams, (int) -sent, batch.datagramsIn(1) > 1);
        } finally {
            BATCHES.putBack(batch);
        }
    }

    /** The first message has failed. If its first datagram can leave alone, the fault lay in the way that it was sent. */
    private int fallBack(Request request, OutgoingDatagrams datagrams, int errno, boolean wasSegmented)
            throws IOException {
        boolean isRefused = errno == Linux.ENOSYS() || errno == Linux.EPERM();
        // EIO is a device or a tunnel that cannot do it. The others are a size that the route or the socket cannot
        // take.
        boolean isNotCut = wasSegmented
                && (errno == Linux.EIO()
                        || errno == Linux.EINVAL()
                        || errno == Linux.EMSGSIZE()
                        || errno == Linux.ENOBUFS());
        // A connected socket reports some errors only once, so a second try would hide them.
        if (!isRefused && !isNotCut && datagrams.targets.isEmpty()) {
            throw Errors.of(errno, request.name(), request.subject());
        }
        int sent = datagrams.trySendFirst(request, socket);
        if (sent > 0 && isRefused) {
            mayBatch = false;
        } else if (sent > 0 && isNotCut) {
            maxSegmentBytes = errno == Linux.EIO() ? 0 : datagrams.nextBytes() - 1;
        }
        return sent;
    }
}
