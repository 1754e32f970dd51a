package dev.ringlet.differential;

import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.SocketAddress;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Datagrams between one socket under test and two of the JDK's on loopback. No queue is filled, so none is dropped. */
final class DatagramProgram {
    private static final int MAX_QUEUED = 30;

    private final Run run;
    private final Dice dice;
    private final int maxBytes;
    private final boolean isConnected;
    private final DatagramSocket peer;
    private final DatagramSocket other;
    private final UdpSubject subject;
    private final Deque<Integer> sentLengths = new ArrayDeque<>();

    private DatagramProgram(Run run) throws IOException {
        this.run = run;
        dice = run.dice;
        InetAddress v6 = InetAddress.ofLiteral("::1");
        InetAddress host = dice.oneIn(3) && NetworkInterface.getByInetAddress(v6) != null
                ? v6
                : InetAddress.ofLiteral("127.0.0.1");
        maxBytes = host instanceof Inet6Address ? 65_527 : 65_507;
        isConnected = dice.oneIn(2);
        peer = bind(host);
        other = bind(host);
        subject = new UdpSubject(run, this::nameOf);
        subject.open(new InetSocketAddress(host, 0), isConnected ? addressOf(peer) : null);
    }

    static void execute(Run run) throws IOException {
        DatagramProgram program = new DatagramProgram(run);
        for (int i = 0; i < 20; i++) {
            program.step();
        }
        program.finish();
    }

    private void step() throws IOException {
        switch (dice.below(12)) {
            case 0, 1, 2 -> send(List.of(dice.among(List.of(0, 1, maxBytes, dice.size(maxBytes)))));
            case 3 -> send(dice.cut(20_000, MAX_QUEUED, 1));
            case 4 -> subject.send(dice.bytes(maxBytes + dice.among(List.of(1, 29, 100_000))), targetFor(peer));
            case 5 -> subject.send(dice.bytes(1), isConnected ? addressOf(other) : null);
            case 6 -> receiveMany();
            case 7 -> sendToNobody();
            default -> receive();
        }
        run.awaitAll();
    }

    // A datagram that should not have been sent or received would come before these last ones.
    private void finish() throws IOException {
        send(List.of(7));
        receive();
        subject.close();
        subject.send(dice.bytes(1), targetFor(peer));
        subject.receive(1, () -> 0);
    }

    private void send(List<Integer> lengths) {
        DatagramSocket receiver = choosePeer();
        lengths.forEach(length -> subject.send(dice.bytes(length), targetFor(receiver)));
        run.awaitAll();
        // A connected channel of the JDK's leaves out an empty datagram. Ringlet sends it.
        int leftOut = isConnected ? (int) lengths.stream().filter(n -> n == 0).count() : 0;
        run.call(
                nameOf(addressOf(receiver)) + " gets",
                () -> arrivals(receiver, lengths.size() - leftOut, leftOut),
                () -> () -> arrivals(receiver, lengths.size(), 0));
    }

    // Sorted, since sends that are pending together go in no set order.
    private List<String> arrivals(DatagramSocket receiver, int count, int emptyOnesToAdd) throws IOException {
        List<String> arrivals = new ArrayList<>();
        DatagramPacket packet = new DatagramPacket(new byte[65_536], 65_536);
        for (int i = 0; i < count; i++) {
            receiver.receive(packet);
            byte[] bytes = Arrays.copyOf(packet.getData(), packet.getLength());
            arrivals.add(Trace.digest(bytes) + " from " + nameOf(packet.getSocketAddress()));
        }
        for (int i = 0; i < emptyOnesToAdd; i++) {
            arrivals.add(Trace.digest(new byte[0]) + " from " + nameOf(subject.address()));
        }
        return arrivals.stream().sorted().toList();
    }

    private void receive() throws IOException {
        int length = dice.among(List.of(0, maxBytes, dice.size(maxBytes), dice.size(maxBytes)));
        int room = Math.max(1, dice.among(List.of(length - 1, length, length + 1, 70_000, dice.size(maxBytes))));
        subject.receive(room, sentLengths::remove);
        if (dice.oneIn(2)) {
            run.await(0);
        }
        if (isConnected && dice.oneIn(3)) {
            run.note("other sends what a connected socket must not get");
            other.send(new DatagramPacket(new byte[3], 3, subject.address()));
        }
        sendToSubject(length);
        run.awaitAll();
    }

    private void receiveMany() throws IOException {
        int count = 2 + dice.below(dice.oneIn(4) ? 300 : 20);
        for (int i = 0; i < count; i++) {
            subject.receive(1 + dice.below(200), sentLengths::remove);
        }
        run.await(0);
        while (count > 0) {
            int batch = Math.min(count, 1 + dice.below(MAX_QUEUED));
            for (int i = 0; i < batch; i++) {
                sendToSubject(dice.oneIn(10) ? 0 : dice.below(200));
            }
            run.await(batch);
            count -= batch;
        }
    }

    // A socket that is connected elsewhere keeps its port, and yet the kernel answers that nobody listens there.
    private DatagramSocket bindDeaf() throws IOException {
        DatagramSocket deaf = bind(peer.getLocalAddress());
        deaf.connect(addressOf(other));
        return deaf;
    }

    // Only a connected sender is told, and only once.
    private void sendToNobody() throws IOException {
        InetSocketAddress nobody = addressOf(bindDeaf());
        if (!isConnected) {
            subject.send(dice.bytes(5), nobody);
            run.awaitAll();
        }
        UdpSubject caller = new UdpSubject(run, _ -> "nobody");
        caller.open(new InetSocketAddress(nobody.getAddress(), 0), nobody);
        for (int i = 0; i < 2; i++) {
            caller.send(dice.bytes(1 + dice.below(100)), null);
            if (dice.oneIn(2)) {
                run.awaitAll();
            }
            caller.receive(10, () -> 0);
            run.awaitAll();
        }
    }

    private void sendToSubject(int length) throws IOException {
        DatagramSocket sender = choosePeer();
        run.note(nameOf(addressOf(sender)) + " sends " + length);
        sender.send(new DatagramPacket(dice.bytes(length), length, subject.address()));
        sentLengths.add(length);
    }

    private DatagramSocket choosePeer() {
        return isConnected || dice.oneIn(2) ? peer : other;
    }

    private @Nullable InetSocketAddress targetFor(DatagramSocket receiver) {
        return isConnected ? null : addressOf(receiver);
    }

    private String nameOf(SocketAddress address) {
        if (address.equals(addressOf(peer))) {
            return "peer";
        } else if (address.equals(addressOf(other))) {
            return "other";
        }
        return address.equals(subject.address()) ? "subject" : "a stranger";
    }

    private DatagramSocket bind(InetAddress host) throws IOException {
        DatagramSocket socket = run.closeLater(new DatagramSocket(0, host));
        socket.setSoTimeout(1000 * Integer.getInteger("await.seconds", 60));
        return socket;
    }

    private static InetSocketAddress addressOf(DatagramSocket socket) {
        return (InetSocketAddress) socket.getLocalSocketAddress();
    }
}
