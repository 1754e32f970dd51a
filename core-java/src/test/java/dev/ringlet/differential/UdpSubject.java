package dev.ringlet.differential;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.net.UdpSocket;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.SocketException;
import java.net.StandardProtocolFamily;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.util.Arrays;
import java.util.function.Function;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/** The socket that a {@link DatagramProgram} tests, and its calls in both forms. */
final class UdpSubject {
    private final Run run;
    private final Function<SocketAddress, String> names;

    // The open sets the one of the run's side.
    private DatagramChannel jdk;
    private UdpSocket ring;
    private InetSocketAddress address;

    /** Ports vary between runs, so outcomes give an address by the name that {@code names} has for it. */
    UdpSubject(Run run, Function<SocketAddress, String> names) {
        this.run = run;
        this.names = names;
    }

    void open(InetSocketAddress local, @Nullable InetSocketAddress peer) {
        run.call(
                "bind " + local + (peer == null ? "" : " and connect to " + names.apply(peer)),
                () -> {
                    boolean isV6 = local.getAddress() instanceof Inet6Address;
                    jdk = run.closeLater(
                            DatagramChannel.open(isV6 ? StandardProtocolFamily.INET6 : StandardProtocolFamily.INET));
                    jdk.bind(local);
                    if (peer != null) {
                        jdk.connect(peer);
                    }
                    address = (InetSocketAddress) jdk.getLocalAddress();
                    return address.getAddress();
                },
                () -> Pending.of(
                        peer == null
                                ? UdpSocket.bindAsync(run.loop(), local)
                                : UdpSocket.connectAsync(
                                        run.loop(), peer, SocketOptions.none().withLocalAddress(local)),
                        socket -> {
                            ring = run.closeLater(socket);
                            address = socket.localAddress();
                            return address.getAddress();
                        }));
    }

    InetSocketAddress address() {
        return address;
    }

    /** Submits a send, which goes to the connected peer if there is no target. */
    void send(byte[] bytes, @Nullable InetSocketAddress target) {
        int consumed = run.dice.below(4);
        run.submit(
                "send " + bytes.length + (target == null ? "" : " to " + names.apply(target)),
                () -> {
                    ByteBuffer buffer = ByteBuffer.wrap(bytes);
                    return (target == null ? write(buffer) : jdk.send(buffer, target)) + ", leaving "
                            + buffer.remaining();
                },
                () -> {
                    IoBuffer buffer = run.holding(bytes, consumed);
                    return Pending.of(
                            target == null ? ring.sendAsync(buffer) : ring.sendToAsync(buffer, target),
                            sent -> sent.count() + ", leaving " + buffer.readableBytes());
                });
    }

    // Where a connected channel throws a bare IOException, Ringlet throws what an unconnected one does.
    private int write(ByteBuffer buffer) throws IOException {
        try {
            return jdk.write(buffer);
        } catch (IOException e) {
            throw e.getClass() == IOException.class ? new SocketException(e) : e;
        }
    }

    /** Submits a receive. The JDK does not tell of a truncation, so its side asks for the length that was sent. */
    void receive(int room, IntSupplier sentLength) {
        int held = run.dice.below(4);
        run.submit(
                "receive into " + room,
                () -> {
                    ByteBuffer buffer = ByteBuffer.allocate(room);
                    SocketAddress sender = jdk.receive(buffer);
                    byte[] bytes = Arrays.copyOf(buffer.array(), buffer.position());
                    return describe(bytes.length, bytes, sender, sentLength.getAsInt() > room);
                },
                () -> Pending.of(
                        ring.receiveFromAsync(run.withRoom(room, held)),
                        got -> describe(
                                got.count(), got.buffer().skip(held).readBytes(), got.sender(), got.isTruncated())));
    }

    private String describe(int count, byte[] bytes, SocketAddress sender, boolean isTruncated) {
        return count + ": " + Trace.digest(bytes) + " from " + names.apply(sender) + (isTruncated ? ", truncated" : "");
    }

    void close() {
        run.call("close", Run.done(() -> jdk.close()), () -> Pending.of(ring.closeAsync()));
    }
}
