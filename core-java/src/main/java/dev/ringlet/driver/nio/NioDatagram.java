package dev.ringlet.driver.nio;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Failures;
import dev.ringlet.driver.HeldDatagram;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.Spares;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.channels.MembershipKey;
import java.nio.channels.NetworkChannel;
import java.nio.channels.SelectionKey;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** A UDP socket. */
final class NioDatagram extends NioHandle implements DatagramHandle, NioSocket {
    // A channel does not tell when it has cut a datagram short, so it gets room for any.
    private static final Spares<ByteBuffer> SCRATCH = new Spares<>(() -> ByteBuffer.allocateDirect(MAX_UDP_BYTES));

    private final DatagramChannel socket;
    private final Map<List<Object>, MembershipKey> memberships = new HashMap<>();

    // Keeps senders from the channel's own lock, where a loop could wait behind a virtual thread that has no carrier.
    private final AtomicBoolean isSending = new AtomicBoolean();

    NioDatagram(NioDriver driver, DatagramChannel socket) throws IOException {
        super(driver, socket);
        this.socket = socket;
    }

    @Override
    public NetworkChannel channel() {
        return socket;
    }

    @Override
    public void connect(SocketAddress address) throws IOException {
        try {
            socket.connect(address);
        } catch (IOException e) {
            throw Failures.named(e, "connect", address);
        }
    }

    @Override
    public boolean trySend(Request request, IoBuffer buffer, int byteCount, @Nullable SocketAddress target)
            throws IOException {
        ByteBuffer bytes = Buffers.LENT.readWindow(buffer);
        bytes.limit(bytes.position() + byteCount);
        if (!isSending.compareAndSet(false, true)) {
            return false;
        }
        try {
            if (target != null) {
                socket.send(bytes, target);
            } else if (byteCount > 0) {
                socket.write(bytes);
            } else {
                sendEmpty();
            }
        } catch (IOException e) {
            throw Failures.named(e, request.name(), request.subject());
        } finally {
            isSending.setRelease(false);
        }
        return !bytes.hasRemaining();
    }

    @Override
    public void awaitRoom(Request request) {
        submit(request, SelectionKey.OP_WRITE, false, () -> 0);
    }

    /**
     * A connected channel makes no system call for an empty buffer, and to disconnect it would drop what it has received.
     * So a second socket sends from the same address. The peer's datagrams still go to the connected one.
     */
    private synchronized void sendEmpty() throws IOException {
        InetSocketAddress local = (InetSocketAddress) socket.getLocalAddress();
        ProtocolFamily family =
                local.getAddress() instanceof Inet6Address ? StandardProtocolFamily.INET6 : StandardProtocolFamily.INET;
        boolean reused = socket.getOption(StandardSocketOptions.SO_REUSEADDR);
        try (DatagramChannel second = DatagramChannel.open(family)) {
            second.setOption(StandardSocketOptions.SO_REUSEADDR, true);
            socket.setOption(StandardSocketOptions.SO_REUSEADDR, true);
            second.bind(local).send(ByteBuffer.allocate(0), socket.getRemoteAddress());
        } finally {
            socket.setOption(StandardSocketOptions.SO_REUSEADDR, reused);
        }
    }

    @Override
    public @Nullable Received tryReceive(Request request, IoBuffer buffer, Queue<HeldDatagram> ahead)
            throws IOException {
        try {
            return receiveNow(buffer);
        } catch (IOException e) {
            throw Failures.named(e, request.name(), request.subject());
        }
    }

    @Override
    public void receive(Request request, IoBuffer buffer) {
        submit(request, SelectionKey.OP_READ, false, () -> receiveNow(buffer));
    }

    private @Nullable Received receiveNow(IoBuffer buffer) throws IOException {
        ByteBuffer room = Buffers.LENT.writeWindow(buffer, MAX_UDP_BYTES);
        if (room.remaining() == MAX_UDP_BYTES) {
            SocketAddress sender = socket.receive(room);
            return sender == null ? null : new Received(MAX_UDP_BYTES - room.remaining(), sender, false);
        }
        ByteBuffer datagram = SCRATCH.take().clear();
        try {
            SocketAddress sender = socket.receive(datagram);
            int count = Math.min(datagram.position(), room.remaining());
            room.put(room.position(), datagram, 0, count);
            return sender == null ? null : new Received(count, sender, count < datagram.position());
        } finally {
            SCRATCH.putBack(datagram);
        }
    }

    @Override
    public synchronized void setMembership(InetAddress group, NetworkInterface on, boolean member) throws IOException {
        if (member) {
            memberships.put(List.of(group, on), socket.join(group, on));
        } else if (memberships.remove(List.of(group, on)) instanceof MembershipKey membership) {
            membership.drop();
        }
    }
}
