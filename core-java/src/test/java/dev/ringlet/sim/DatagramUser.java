package dev.ringlet.sim;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.net.Datagram;
import dev.ringlet.net.UdpSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;

/** Uses a datagram socket, and checks that each datagram is taken once, in order and with its sender. */
final class DatagramUser extends User {
    private final UdpSocket socket;
    private final SimDatagram handle;
    // The datagrams that were given back long after their receives, by number. They may come again out of order.
    private final List<Integer> returned = new ArrayList<>();
    private Runnable giveBackLate;
    private int next;
    private int receiving;
    private int receives;
    private int lastServed;
    // A datagram that went back is no longer than the least room that a receive had for it.
    private int leastUnusedRoom = Integer.MAX_VALUE;

    DatagramUser(Calls calls, UdpSocket socket, SimDatagram handle) {
        super(calls, socket, handle);
        this.socket = socket;
        this.handle = handle;
    }

    @Override
    boolean isOpen() {
        return socket.isOpen();
    }

    @Override
    void act(List<User> everyone) {
        if (giveBackLate != null && world.chance(40)) {
            giveBackNow();
        } else if (world.chance(70)) {
            receive();
        } else {
            send();
        }
    }

    private int missing() {
        return handle.incoming.size() - next + returned.size();
    }

    private void giveBackNow() {
        if (giveBackLate instanceof Runnable action) {
            giveBackLate = null;
            action.run();
        }
    }

    private void receive() {
        if (receiving >= missing()) {
            return;
        }
        receiving++;
        int ticket = ++receives;
        int room = world.between(1, 60);
        byte[] before = world.freshBytes(3);
        IoBuffer buffer = world.memory.allocate(before.length + room).writeBytes(before);
        List<Operation<Datagram<InetSocketAddress>>> submitted = new ArrayList<>();
        Function<Completion<Datagram<InetSocketAddress>>, Operation<Datagram<InetSocketAddress>>> submit = done -> {
            submitted.add(socket.submitReceiveFrom(buffer, done));
            return submitted.getFirst();
        };
        calls.startTimed("receiveFrom " + this, submit, this::isExcused, (datagram, kept) -> {
                    receiving--;
                    world.check(Arrays.equals(buffer.readBytes(before.length), before), this, "lost old bytes");
                    if (!kept) {
                        closeUnused(buffer, room);
                        return;
                    }
                    world.check(ticket > lastServed, this, "served its receives out of order");
                    lastServed = ticket;
                    int index = identify(datagram);
                    check(datagram, index, room);
                    if (giveBackLate == null
                            && !submitted.isEmpty()
                            && socket.remoteAddress() == null
                            && world.fault(20)) {
                        giveBackLate = () -> {
                            world.note("give datagram " + index + " back to " + this);
                            returned.add(index);
                            leastUnusedRoom = Math.min(leastUnusedRoom, room);
                            submitted.getFirst().giveBack(datagram);
                            closeUnused(buffer, room);
                        };
                    } else {
                        buffer.close();
                    }
                })
                .afterCancel(() -> {
                    if (world.chance(50)) {
                        receive();
                    }
                });
    }

    private void closeUnused(IoBuffer buffer, int room) {
        world.check(buffer.readableBytes() == 0, this, "left bytes with a caller who had gone");
        leastUnusedRoom = Math.min(leastUnusedRoom, room);
        buffer.close();
    }

    /** Returns the number of the datagram that is due. */
    private int identify(Datagram<InetSocketAddress> datagram) {
        for (int i = 0; i < returned.size(); i++) {
            if (datagram.sender().equals(handle.senderOf(returned.get(i)))) {
                return returned.remove(i);
            }
        }
        return next++;
    }

    private void check(Datagram<InetSocketAddress> datagram, int index, int room) {
        byte[] bytes = new byte[datagram.buffer().readableBytes()];
        datagram.buffer().getBytes(0, bytes, 0, bytes.length);
        byte[] whole = handle.incoming.get(index);
        world.check(datagram.sender().equals(handle.senderOf(index)), this, "has the wrong sender for " + index);
        world.check(
                Transcript.holdsAt(whole, 0, bytes) && datagram.count() == bytes.length,
                this,
                "has the wrong bytes for datagram " + index);
        world.check(datagram.isTruncated() == bytes.length < whole.length, this, "misstates a truncation");
        world.check(
                bytes.length >= Math.min(whole.length, Math.min(room, leastUnusedRoom)), this, "truncated too much");
    }

    private void send() {
        byte[] bytes = world.freshBytes(40);
        IoBuffer buffer = world.memory.copyOf(bytes);
        InetSocketAddress target = socket.remoteAddress() != null
                ? null
                : new InetSocketAddress(InetAddress.getLoopbackAddress(), world.between(1, 1000));
        calls.<BufResult<IoBuffer>>startTimed(
                "send " + this,
                done -> target == null ? socket.submitSend(buffer, done) : socket.submitSendTo(buffer, target, done),
                this::isExcused,
                (result, kept) -> {
                    boolean left = handle.sent.remove(new SimDatagram.Sent(buffer, ByteBuffer.wrap(bytes), target));
                    world.check(buffer.readableBytes() == (left ? 0 : bytes.length), this, "misstates what was sent");
                    world.check(!kept || (left && Writing.countOf(result) == bytes.length), this, "did not send");
                    buffer.close();
                });
    }

    @Override
    boolean catchUp() {
        giveBackNow();
        boolean more = missing() > 0 && isOpen();
        if (more) {
            receive();
        }
        return more;
    }

    @Override
    void checkAtEnd() {
        giveBackNow();
        world.check(handle.sent.isEmpty(), this, "sent a datagram twice, or one that nobody asked for");
    }
}
