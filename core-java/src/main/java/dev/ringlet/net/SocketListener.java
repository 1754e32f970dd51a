package dev.ringlet.net;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.SocketHandle;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Settings;
import dev.ringlet.loop.op.Opening;
import dev.ringlet.loop.op.Resource;
import dev.ringlet.loop.op.Take;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;

/**
 * A listening socket. Any thread may use it, and any number of accepts may be pending. The streams that it accepts
 * belong to its loop.
 *
 * @param <A> the kind of address
 * @param <S> the kind of stream
 */
public abstract sealed class SocketListener<A extends SocketAddress, S extends SocketStream<A>> extends RingSocket<A>
        permits TcpListener, UnixListener {
    final AcceptFeed<S> feed;

    @SuppressWarnings("this-escape")
    SocketListener(Resource resource, SocketKind kind, Opening.Opener<S> wrap) throws IOException {
        super(resource, kind, null);
        feed = new AcceptFeed<>(resource, wrap);
        resource.closeWhenDropped(this, localAddress());
    }

    /** Opens a socket on the resource, and listens. As in the JDK, a wildcard address covers IPv4 and IPv6. */
    static void listen(Resource resource, SocketAddress address, SocketKind kind, SocketOptions options)
            throws IOException {
        Driver driver = resource.loop().driver();
        SocketAddress local = address;
        if (Addresses.isWildcard(address)) {
            int port = ((InetSocketAddress) address).getPort();
            try {
                resource.adopt(driver.openListener(StandardProtocolFamily.INET6));
                local = Addresses.wildcard(true, port);
            } catch (UnsupportedOperationException noIpv6) {
                local = Addresses.wildcard(false, port);
            }
        }
        if (!resource.hasHandle()) {
            resource.adopt(driver.openListener(Addresses.familyOf(local, "bind")));
        }
        SocketHandle handle = (SocketHandle) resource.handle();
        options.applyTo(handle, kind);
        handle.bind(local);
    }

    /**
     * Accepts a connection, which the caller must close. One that arrives for a cancelled call waits for the next. A
     * failure, such as running out of descriptors, leaves the listener usable.
     */
    @SuppressWarnings("NullAway") // An accept feed is never exhausted, so the result is never null.
    public final Operation<S> submitAccept(Completion<S> completion) {
        return new Take<S>(resource, this, "accept", () -> feed, completion).submit();
    }

    /** The future form of {@link #submitAccept}. */
    public final IoFuture<S> acceptAsync() {
        return IoFuture.start(this::submitAccept);
    }

    /**
     * Sets how many connections may be taken from the kernel ahead of the callers. The default is 64. With io_uring,
     * one burst may overshoot it by what the kernel's own backlog held. With 1, connections are taken only on demand.
     */
    public final void setMaxQueuedAccepts(int count) {
        feed.limit = Settings.checkRange("maxQueuedAccepts", count, 1, Integer.MAX_VALUE);
    }

    /** Closes the listener and its queued connections. Off a loop, it waits until the address is free. On a loop, the next bind does. */
    @Override
    public final void close() {
        resource.closeAndWait(this);
    }
}
