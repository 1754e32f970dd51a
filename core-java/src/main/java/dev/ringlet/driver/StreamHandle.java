package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.net.SocketAddress;

/** A TCP or Unix stream socket. */
public interface StreamHandle extends SocketHandle, ByteHandle {
    /** Counts 0. After a cancel it may be called again, and carries on. */
    void connect(Request request, SocketAddress address);

    SocketAddress remoteAddress() throws IOException;

    /** Delivers buffers from the {@link ReceivePool} once there is data, or counts 0 at the end of the stream. */
    void receive(Request request, ReceiveMode mode);

    /** As {@link #write}, but the kernel may send straight from the buffer. */
    default void writeWithoutCopy(Request request, IoBuffer buffer) {
        write(request, buffer, NO_POSITION);
    }

    /** On the loop: as {@link #tryRead} where that is cheaper than a request to the driver. */
    default int readIfCheaper(Request request, IoBuffer buffer, int maxBytes) throws IOException {
        return WOULD_WAIT;
    }

    /** On the loop: as {@link #tryWrite} where that is cheaper than a request to the driver. */
    default int writeIfCheaper(Request request, IoBuffer buffer) throws IOException {
        return WOULD_WAIT;
    }

    void shutdownOutput() throws IOException;
}
