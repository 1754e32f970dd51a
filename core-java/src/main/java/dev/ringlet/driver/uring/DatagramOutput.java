package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.OutgoingDatagrams;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.Spares;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.net.InetAddress;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import org.jspecify.annotations.Nullable;

/**
 * The sends of one datagram socket. They are direct system calls, also on the loop: a datagram nearly always finds room, and
 * on the ring each would cost its caller a turn. Thread-safe.
 */
final class DatagramOutput {
    private static final int FLAGS = Linux.MSG_NOSIGNAL() | Linux.MSG_DONTWAIT();
    private static final Spares<SendBatch> BATCHES = new Spares<>(SendBatch::new);

    private final UringDatagram socket;
    // It falls whenever the kernel refuses to cut a message up. A Unix socket would send such a message whole.
    private volatile int maxSegmentBytes;
    private volatile boolean mayBatch = true;

    DatagramOutput(UringDatagram socket) {
        this.socket = socket;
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
            Messages messages = batch.messages;
            int nameBytes = batch.setName(0, target, socket.family);
            if (socket.sourceFor(target) instanceof InetAddress source) {
                messages.setVector(0, address, byteCount);
                messages.begin(0, 0, 1, nameBytes);
                batch.setSource(0, source, socket.family);
                long result = Syscall.SENDMSG.call(socket.descriptor, messages.header(0), FLAGS);
                // The kernel refuses a broadcast address, and one that this host has lost. Then it chooses for itself.
                if (result >= 0 || result == -Linux.EAGAIN()) {
                    return result;
                }
            }
            return Syscall.SENDTO.call(socket.descriptor, address, byteCount, FLAGS, messages.name(0), nameBytes);
        } finally {
            BATCHES.putBack(batch);
        }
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
