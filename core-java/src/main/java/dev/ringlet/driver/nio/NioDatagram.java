package dev.ringlet.driver.nio;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Failures;
import dev.ringlet.driver.Request;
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
import org.jspecify.annotations.Nullable;

/** A UDP socket. */
final class NioDatagram extends NioHandle implements DatagramHandle, NioSocket {
    private final DatagramChannel socket;
    private final Map<List<Object>, MembershipKey> memberships = new HashMap<>();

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
    public void send(Request request, IoBuffer buffer, @Nullable SocketAddress target) {
        submit(request, SelectionKey.OP_WRITE, true, () -> {
            ByteBuffer bytes = Buffers.LENT.readWindow(buffer);
            if (target == null && !bytes.hasRemaining()) {
                return sendEmpty();
            }
            int count = target == null ? socket.write(bytes) : socket.send(bytes, target);
            return bytes.hasRemaining() ? null : Integer.valueOf(count);
        });
    }

    /**
     * A connected channel makes no system call for an empty buffer, and to disconnect it would drop what it has received.
     * So a second socket sends from the same address. The peer's datagrams still go to the connected one.
     */
    private int sendEmpty() throws IOException {
        InetSocketAddress local = (InetSocketAddress) socket.getLocalAddress();
        ProtocolFamily family =
                local.getAddress() instanceof Inet6Address ? StandardProtocolFamily.INET6 : StandardProtocolFamily.INET;
        boolean reused = socket.getOption(StandardSocketOptions.SO_REUSEADDR);
        try (DatagramChannel second = DatagramChannel.open(family)) {
            second.setOption(StandardSocketOptions.SO_REUSEADDR, true);
            socket.setOption(StandardSocketOptions.SO_REUSEADDR, true);
            return second.bind(local).send(ByteBuffer.allocate(0), socket.getRemoteAddress());
        } finally {
            socket.setOption(StandardSocketOptions.SO_REUSEADDR, reused);
        }
    }

    @Override
    public void receive(Request request, IoBuffer buffer) {
        submit(request, SelectionKey.OP_READ, true, () -> {
            ByteBuffer datagram = driver.datagramScratch();
            SocketAddress sender = socket.receive(datagram);
            if (sender == null) {
                return null;
            }
            int count = Math.min(datagram.position(), Buffers.LENT.writable(buffer));
            Buffers.LENT.writeWindow(buffer, count).put(datagram.slice(0, count));
            return new Received(count, sender, count < datagram.position());
        });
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
