package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import dev.ringlet.loop.Log;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.util.concurrent.CompletableFuture;

/** A TCP server's port, which its loops share where the system spreads connections among them. Thread-safe. */
record TcpBinding(TcpListener first, SocketOptions options, boolean isShared) implements Binding<TcpStream> {
    static void bind(
            EventLoop loop, InetSocketAddress address, ServerOptions options, Completion<Binding<TcpStream>> done) {
        TcpListener.submitBind(loop, address, options.socketOptions, (first, failure) -> {
            if (first == null) {
                done.complete(null, failure);
            } else {
                boolean isShared = !options.singleAcceptor && sharePort(first);
                done.complete(new TcpBinding(first, options.socketOptions, isShared), null);
            }
        });
    }

    // Set only after the bind: with it set before, a second server would silently join the first one's port.
    private static boolean sharePort(TcpListener first) {
        // Other systems that have the option give every connection to one of the listeners.
        if (!"Linux".equals(System.getProperty("os.name"))) {
            return false;
        }
        try {
            first.setOption(StandardSocketOptions.SO_REUSEPORT, true);
            return true;
        } catch (IOException | UnsupportedOperationException e) {
            Log.debug("One loop accepts for all, since the port cannot be shared", e);
            return false;
        }
    }

    @Override
    public CompletableFuture<TcpListener> bindAnother(EventLoop loop) {
        return TcpListener.bindAsync(
                loop, first.localAddress(), options.with(StandardSocketOptions.SO_REUSEPORT, true));
    }
}
