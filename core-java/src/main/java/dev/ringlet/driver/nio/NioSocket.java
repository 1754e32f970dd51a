package dev.ringlet.driver.nio;

import dev.ringlet.driver.Failures;
import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.SocketHandle;
import java.io.IOException;
import java.net.SocketAddress;
import java.net.SocketOption;
import java.nio.channels.NetworkChannel;
import java.nio.channels.ServerSocketChannel;
import org.jspecify.annotations.Nullable;

/** What all sockets share, on top of their channel. */
interface NioSocket extends SocketHandle {
    NetworkChannel channel();

    @Override
    default void bind(SocketAddress address) throws IOException {
        try {
            if (channel() instanceof ServerSocketChannel listener) {
                listener.bind(address, ListenerHandle.BACKLOG);
            } else {
                channel().bind(address);
            }
        } catch (IOException e) {
            throw Failures.named(e, "bind", address);
        }
    }

    @Override
    default SocketAddress localAddress() throws IOException {
        return channel().getLocalAddress();
    }

    @Override
    default <T> void setOption(SocketOption<T> option, T value) throws IOException {
        channel().setOption(option, value);
    }

    @Override
    default <T> @Nullable T getOption(SocketOption<T> option) throws IOException {
        return channel().getOption(option);
    }
}
