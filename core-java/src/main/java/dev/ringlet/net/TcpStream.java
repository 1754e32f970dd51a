package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Settings;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A TCP connection, over IPv4 or IPv6. Any thread may use it, with one read and one write in flight at a time. */
public final class TcpStream extends SocketStream<InetSocketAddress> {
    TcpStream(Resource resource) throws IOException {
        this(resource, null);
    }

    TcpStream(Resource resource, @Nullable InetSocketAddress knownLocalAddress) throws IOException {
        super(resource, SocketKind.TCP_STREAM, knownLocalAddress);
    }

    /**
     * Connects. It fails with {@link ConnectException} if that is refused, and with {@link UnknownHostException} if the
     * address is unresolved. After a cancel the socket is closed.
     */
    public static Operation<TcpStream> submitConnect(
            EventLoop loop, InetSocketAddress address, SocketOptions options, Completion<TcpStream> completion) {
        return new Connect<>(loop, address, SocketKind.TCP_STREAM, options, TcpStream::new, completion).submit();
    }

    /** The future form of {@link #submitConnect(EventLoop, InetSocketAddress, SocketOptions, Completion)}. */
    public static IoFuture<TcpStream> connectAsync(EventLoop loop, InetSocketAddress address, SocketOptions options) {
        return IoFuture.start(done -> submitConnect(loop, address, options, done));
    }

    /** Connects with the default options. */
    public static IoFuture<TcpStream> connectAsync(EventLoop loop, InetSocketAddress address) {
        return connectAsync(loop, address, SocketOptions.none());
    }

    /**
     * Resolves a host name on the blocking pool, with the options' {@link Resolver}, and races its addresses as RFC 8305 describes: IPv6 and IPv4 in turn,
     * each 250 ms after the last or as soon as that has failed. It fails with {@link UnknownHostException}, or with the
     * first address's failure, to which the others are added as suppressed. After a cancel every socket is closed.
     */
    public static Operation<TcpStream> submitConnect(
            EventLoop loop, String host, int port, SocketOptions options, Completion<TcpStream> completion) {
        return new AddressRace(loop, host, List.of(), port, options, completion).submit();
    }

    /** The future form of {@link #submitConnect(EventLoop, String, int, SocketOptions, Completion)}. */
    public static IoFuture<TcpStream> connectAsync(EventLoop loop, String host, int port, SocketOptions options) {
        return IoFuture.start(done -> submitConnect(loop, host, port, options, done));
    }

    /** Connects by host name with the default options. */
    public static IoFuture<TcpStream> connectAsync(EventLoop loop, String host, int port) {
        return connectAsync(loop, host, port, SocketOptions.none());
    }

    /**
     * Finds the addresses of a host, as a connect by name does, with the resolver of these options. Callers who want the same
     * name at the same time share one lookup. A literal address needs none.
     */
    public static Operation<List<InetAddress>> submitResolve(
            EventLoop loop, String host, SocketOptions options, Completion<List<InetAddress>> completion) {
        return NameLookup.submit(loop, host, options, completion);
    }

    /**
     * Connects to one of these addresses, which it tries as a connect by name tries those of its host.
     *
     * @throws IllegalArgumentException if there is none
     */
    public static Operation<TcpStream> submitConnect(
            EventLoop loop,
            List<InetAddress> addresses,
            int port,
            SocketOptions options,
            Completion<TcpStream> completion) {
        if (addresses.isEmpty()) {
            throw new IllegalArgumentException("there is no address to connect to");
        }
        String name = addresses.getFirst().getHostAddress();
        return new AddressRace(loop, name, List.copyOf(addresses), port, options, completion).submit();
    }

    /**
     * Sends {@code write} and {@code writeAll} calls of at least this size straight from their buffer, where the kernel
     * can. Such a write completes only when the peer has acknowledged it, and on loopback the kernel copies anyway. So
     * the default is 0, for never.
     */
    public void setZeroCopyThreshold(int byteCount) {
        output.setZeroCopyBytes(Settings.checkRange("byteCount", byteCount, 0, Integer.MAX_VALUE));
    }
}
