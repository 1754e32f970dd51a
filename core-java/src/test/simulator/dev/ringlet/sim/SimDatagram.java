package dev.ringlet.sim;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.HeldDatagram;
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
import java.util.Queue;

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
    private boolean hasRoom;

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
    public boolean trySend(Request request, IoBuffer buffer, int byteCount, SocketAddress target) {
        checkUse(buffer);
        if (!hasRoom && world.chance(50)) {
            return false;
        }
        hasRoom = false;
        ByteBuffer window = Buffers.LENT.readWindow(buffer);
        ByteBuffer copy = ByteBuffer.allocate(byteCount).put(window.limit(window.position() + byteCount));
        sent.add(new Sent(buffer, copy.flip(), target));
        return true;
    }

    @Override
    public boolean sendsWithOthers() {
        return world.chance(50);
    }

    @Override
    public void send(Request request, IoBuffer buffer, SocketAddress target) {
        submit(request, flight -> {
            int byteCount = Buffers.LENT.readable(buffer);
            if (trySend(request, buffer, byteCount, target)) {
                flight.count(byteCount);
            } else {
                flight.end(request::onRetry);
            }
        });
    }

    @Override
    public void awaitRoom(Request request) {
        submit(request, flight -> {
            if (world.fault(10)) {
                flight.end(request::onPeerBusy);
            } else if (world.peerActs()) {
                hasRoom = true;
                flight.count(0);
            }
        });
    }

    @Override
    public Received tryReceive(Request request, IoBuffer buffer, Queue<HeldDatagram> ahead) {
        checkUse(buffer);
        checkReceivesAlone(request);
        world.check(ahead.isEmpty(), this, "was asked before what it had given ahead was taken");
        if (received == incoming.size() || world.chance(50)) {
            return null;
        }
        Received first = next().copyTo(buffer);
        while (received < incoming.size() && world.chance(50)) {
            ahead.add(next());
        }
        return first;
    }

    @Override
    public void receive(Request request, IoBuffer buffer) {
        checkReceivesAlone(request);
        submit(request, flight -> {
            checkUse(buffer);
            if (received < incoming.size() && world.peerActs()) {
                flight.deliver(next().copyTo(buffer), false);
            }
        });
    }

    private HeldDatagram next() {
        return new HeldDatagram(incoming.get(received), senderOf(received++), false);
    }

    private void checkUse(IoBuffer buffer) {
        world.check(!closed, this, "was used after its close");
        world.check(buffer.isLent(), this, "got a buffer that is not lent");
    }

    private void checkReceivesAlone(Request request) {
        world.check(driver == null || !driver.holdsRequestOf(this, request.name()), this, "has two receives at once");
    }

    @Override
    public void setMembership(InetAddress group, NetworkInterface on, boolean member) {
        throw PartialDriver.notSimulated();
    }
}
