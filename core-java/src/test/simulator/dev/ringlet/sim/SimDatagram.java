package dev.ringlet.sim;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.SocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** A datagram socket. Each datagram that comes has bytes of its own, and a sender of its own unless it is connected. */
final class SimDatagram extends SimHandle implements DatagramHandle {
    /** A datagram that has left. The target is null if the socket is connected. */
    record Sent(IoBuffer buffer, ByteBuffer bytes, SocketAddress target) {}

    private static final int MAX_BYTES = 40;

    /** All that come, in order. */
    final List<byte[]> incoming = new ArrayList<>();

    final List<Sent> sent = new ArrayList<>();

    private SocketAddress peer;
    private int received;

    SimDatagram(SimDriver driver) {
        super(driver);
        for (int left = world.between(0, 30); left > 0; left--) {
            incoming.add(world.freshBytes(MAX_BYTES));
        }
    }

    SocketAddress senderOf(int index) {
        return peer != null ? peer : new InetSocketAddress(InetAddress.getLoopbackAddress(), 1000 + index);
    }

    @Override
    public void connect(SocketAddress address) throws IOException {
        driver.mayFail();
        peer = address;
    }

    @Override
    public void send(Request request, IoBuffer buffer, SocketAddress target) {
        submit(request, flight -> {
            world.check(buffer.isLent(), flight, "holds a buffer that is not lent");
            if (world.fault(10)) {
                flight.end(request::onPeerBusy);
            } else if (world.peerActs()) {
                ByteBuffer window = Buffers.LENT.readWindow(buffer);
                ByteBuffer copy = ByteBuffer.allocate(window.remaining()).put(window);
                sent.add(new Sent(buffer, copy.flip(), target));
                flight.count(copy.remaining());
            }
        });
    }

    @Override
    public void receive(Request request, IoBuffer buffer) {
        world.check(!driver.holdsRequestOf(this, request.name()), this, "has two receives in the kernel");
        submit(request, flight -> {
            world.check(buffer.isLent(), flight, "holds a buffer that is not lent");
            if (received < incoming.size() && world.peerActs()) {
                byte[] bytes = incoming.get(received);
                int count = Math.min(bytes.length, Buffers.LENT.writable(buffer));
                Buffers.window(buffer, true).put(bytes, 0, count);
                flight.deliver(new Received(count, senderOf(received++), count < bytes.length), false);
            }
        });
    }

    @Override
    public void setMembership(InetAddress group, NetworkInterface on, boolean member) {
        throw PartialDriver.notSimulated();
    }
}
