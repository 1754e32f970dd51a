package dev.ringlet.driver;

import java.io.IOException;
import java.net.SocketAddress;
import java.net.SocketOption;
import org.jspecify.annotations.Nullable;

/** What every kind of socket can do. */
public interface SocketHandle extends Handle {
    void bind(SocketAddress address) throws IOException;

    SocketAddress localAddress() throws IOException;

    /** Any thread may call this. */
    <T> void setOption(SocketOption<T> option, T value) throws IOException;

    /** Any thread may call this. */
    <T> @Nullable T getOption(SocketOption<T> option) throws IOException;
}
