package dev.ringlet.bench.peers;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;

/** A virtual thread per connection, on {@code java.net}. */
public final class VirtualThreadEcho {
    private VirtualThreadEcho() {}

    /** Starts a server that lasts as long as the process, and returns its port. */
    public static int start(InetSocketAddress address, int backlog, int bufferBytes) throws IOException {
        var listener = new ServerSocket(address.getPort(), backlog, address.getAddress());
        Thread.startVirtualThread(() -> {
            try {
                while (true) {
                    Socket socket = listener.accept();
                    Thread.startVirtualThread(() -> echo(socket, new byte[bufferBytes]));
                }
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        });
        return listener.getLocalPort();
    }

    private static void echo(Socket socket, byte[] bytes) {
        try (socket) {
            socket.setTcpNoDelay(true);
            var input = socket.getInputStream();
            var output = socket.getOutputStream();
            for (int count = input.read(bytes); count >= 0; count = input.read(bytes)) {
                output.write(bytes, 0, count);
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
