package dev.ringlet.examples;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.net.UdpSocket;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import picocli.CommandLine.Command;

@Command(name = "udp-echo", description = "Sends each UDP datagram back to its sender. Written in Java, on futures.")
final class UdpEcho extends NetworkProgram {
    private static final int MAX_DATAGRAM_BYTES = 64 * 1024;

    UdpEcho() {
        super(8080);
    }

    @Override
    protected void run(RingRuntime runtime) throws IOException {
        // Binding alone first fails if the port is taken, where SO_REUSEPORT would quietly share it with another
        // server.
        InetSocketAddress address;
        try (UdpSocket alone = UdpSocket.bindAsync(runtime.next(), address()).join()) {
            address = alone.localAddress();
        }
        SocketOptions shared = SocketOptions.none().with(StandardSocketOptions.SO_REUSEPORT, true);
        for (EventLoop loop : runtime.loops()) {
            echo(UdpSocket.bindAsync(loop, address, shared).join(), IoBuffer.allocate(MAX_DATAGRAM_BYTES));
        }
        // Closing the runtime closes the sockets.
        announce(runtime, address).join();
    }

    /** Each round starts the next and returns no future of it, since a chain of stages would grow for ever. */
    private static void echo(UdpSocket socket, IoBuffer buffer) {
        var _ = socket.receiveFromAsync(buffer)
                // An answer to this very sender object leaves from the address that the client asked, which matters on
                // a wildcard address.
                .thenCompose(datagram -> socket.sendToAsync(buffer, datagram.sender()))
                .whenComplete((_, _) -> {
                    // A reply that cannot be sent is dropped, as the network might have done.
                    if (socket.isOpen()) {
                        echo(socket, buffer.clear());
                    } else {
                        buffer.close();
                    }
                });
    }
}
