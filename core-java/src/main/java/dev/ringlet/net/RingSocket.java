package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.driver.SocketHandle;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.SocketOption;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/**
 * What every socket has. A socket belongs to one loop, and any thread may use it. A read or write that need not wait
 * ends on its caller's thread, and any other call on that loop. One that is dropped unclosed is closed after a garbage collection, with a warning.
 *
 * @param <A> the kind of address
 */
public abstract sealed class RingSocket<A extends SocketAddress> implements AsyncCloseable
        permits SocketStream, SocketListener, DatagramEndpoint {
    final Resource resource;

    private final SocketKind kind;
    private final A localAddress;

    @SuppressWarnings("unchecked")
    RingSocket(Resource resource, SocketKind kind, @Nullable A knownAddress) throws IOException {
        this.resource = resource;
        this.kind = kind;
        localAddress = knownAddress != null ? knownAddress : (A) handle().localAddress();
    }

    /** Returns the address that the socket is bound to, with the port that the system chose. It outlives a close. */
    public final A localAddress() {
        return localAddress;
    }

    /** Returns the loop that the socket belongs to now. */
    public final EventLoop loop() {
        return (EventLoop) resource.loop().facade();
    }

    /** Tells whether neither the socket nor its loop has begun to close. */
    public final boolean isOpen() {
        return resource.isOpen();
    }

    /**
     * Sets an option at once. {@link SocketOptions} says which there are.
     *
     * @throws UnsupportedOperationException if this kind of socket does not take it
     */
    public final <T> void setOption(SocketOption<T> option, T value) throws IOException {
        kind.check(option);
        SocketOptions.checkValue(option, value);
        openHandle().setOption(option, value);
    }

    /**
     * Returns an option's value, which is null only for an {@code IP_MULTICAST_IF} that was not set.
     *
     * @throws UnsupportedOperationException if this kind of socket does not take it
     */
    public final <T> @Nullable T getOption(SocketOption<T> option) throws IOException {
        kind.check(option);
        return openHandle().getOption(option);
    }

    @Override
    public final Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        return resource.submitClose(notingPort(completion));
    }

    private Completion<@Nullable Void> notingPort(Completion<@Nullable Void> completion) {
        boolean holdsPort = kind == SocketKind.TCP_LISTENER || kind == SocketKind.UDP_SOCKET;
        return holdsPort ? ClosingPorts.add(((InetSocketAddress) localAddress).getPort(), completion) : completion;
    }

    @Override
    public String toString() {
        return getClass().getSimpleName() + "[" + localAddress + "]";
    }

    final SocketHandle handle() {
        return (SocketHandle) resource.handle();
    }

    final SocketHandle openHandle() throws ClosedChannelException {
        if (!isOpen()) {
            throw new ClosedChannelException();
        }
        return handle();
    }
}
