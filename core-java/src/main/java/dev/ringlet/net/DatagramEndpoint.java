package dev.ringlet.net;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Failures;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.op.IoOperation;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.AlreadyConnectedException;
import java.nio.channels.NotYetConnectedException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A datagram socket. Any thread may use it, and any number of sends and receives may be pending. Receives complete in order, and sends in no set order. Each
 * lends its buffer until it completes, and fails with the I/O error itself.
 *
 * @param <A> the kind of address
 */
public abstract sealed class DatagramEndpoint<A extends SocketAddress> extends RingSocket<A>
        permits UdpSocket, UnixDatagramSocket {
    private final @Nullable A peer;
    private final DatagramReceiver<A> receiver;

    @SuppressWarnings("this-escape")
    DatagramEndpoint(Resource resource, SocketKind kind, @Nullable A peer) throws IOException {
        super(resource, kind, null);
        this.peer = peer;
        receiver = new DatagramReceiver<>(resource);
        resource.closeWhenDropped(this, peer != null ? peer : localAddress());
    }

    /** Opens a socket on the resource, binds it, and connects it if there is a peer. */
    static void open(
            Resource resource,
            SocketAddress local,
            @Nullable SocketAddress peer,
            SocketKind kind,
            SocketOptions options)
            throws IOException {
        ProtocolFamily family = Addresses.familyOf(local, "bind");
        DatagramHandle handle = resource.loop().driver().openDatagram(family);
        resource.adopt(handle);
        options.applyTo(handle, kind);
        handle.bind(local);
        if (peer != null) {
            checkReachable(local, peer, "connect");
            handle.connect(Addresses.toConnect(peer));
        }
    }

    private static void checkReachable(SocketAddress local, SocketAddress target, String operation) throws IOException {
        if (Addresses.familyOf(target, operation) == StandardProtocolFamily.INET6
                && Addresses.familyOf(local, operation) == StandardProtocolFamily.INET) {
            throw Failures.general(operation, target, "the socket is bound to the IPv4 address " + local);
        } else if (target instanceof InetSocketAddress inet && inet.getPort() == 0) {
            throw Failures.general(operation, target, "no socket has port 0");
        } else if (target instanceof UnixDomainSocketAddress unix
                && unix.getPath().toString().isEmpty()) {
            throw Failures.general(operation, target, "a socket that is not bound has no address");
        }
    }

    /** Returns the peer of a connected socket, or null. */
    public final @Nullable A remoteAddress() {
        return peer;
    }

    /**
     * Sends all readable bytes as one datagram. After a cancel or a failure the buffer is drained if they were sent, and
     * untouched if not.
     *
     * @throws AlreadyConnectedException if the socket is connected
     */
    public final Operation<BufResult<IoBuffer>> submitSendTo(
            IoBuffer buffer, A target, Completion<BufResult<IoBuffer>> completion) {
        if (peer != null) {
            throw new AlreadyConnectedException();
        }
        return send(buffer, Objects.requireNonNull(target, "target"), completion);
    }

    /** The future form of {@link #submitSendTo}. */
    public final IoFuture<BufResult<IoBuffer>> sendToAsync(IoBuffer buffer, A target) {
        return IoFuture.start(done -> submitSendTo(buffer, target, done));
    }

    /**
     * As {@link #submitSendTo}, to the connected peer.
     *
     * @throws NotYetConnectedException if there is none
     */
    public final Operation<BufResult<IoBuffer>> submitSend(
            IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        if (peer == null) {
            throw new NotYetConnectedException();
        }
        return send(buffer, null, completion);
    }

    /** The future form of {@link #submitSend}. */
    public final IoFuture<BufResult<IoBuffer>> sendAsync(IoBuffer buffer) {
        return IoFuture.start(done -> submitSend(buffer, done));
    }

    /**
     * Appends one datagram to the buffer. One that comes for a caller who has left goes, with its sender, to the next
     * receive, and the buffer stays as it was. On a
     * connected UDP socket, it fails with {@link PortUnreachableException} after a send that nobody listened to.
     *
     * @throws IllegalArgumentException if the buffer is full
     */
    public final Operation<Datagram<A>> submitReceiveFrom(IoBuffer buffer, Completion<Datagram<A>> completion) {
        if (buffer.writableBytes() == 0) {
            throw new IllegalArgumentException("cannot start receiveFrom: the buffer is full; consume or compact it");
        }
        return receiver.submit(this, buffer, completion);
    }

    /** The future form of {@link #submitReceiveFrom}. */
    public final IoFuture<Datagram<A>> receiveFromAsync(IoBuffer buffer) {
        return IoFuture.start(done -> submitReceiveFrom(buffer, done));
    }

    /** Closes the socket. Off a loop, it waits until the address is free. On a loop, the next bind does. */
    @Override
    public final void close() {
        resource.closeAndWait(this);
    }

    private Operation<BufResult<IoBuffer>> send(
            IoBuffer buffer, @Nullable A target, Completion<BufResult<IoBuffer>> completion) {
        IoOperation<BufResult<IoBuffer>> send = new IoOperation<>(resource, this, completion) {
            @Override
            public String name() {
                return "send";
            }

            @Override
            public Object subject() {
                return target != null ? target : resource.subject();
            }

            @Override
            protected boolean issue() throws IOException {
                if (target != null) {
                    checkReachable(localAddress(), target, name());
                }
                ((DatagramHandle) handle()).send(this, buffer, target);
                return true;
            }

            @Override
            protected void counted(int count) {
                resource.loop().counters.bytesWritten += count;
                Buffers.LENT.drained(buffer, count);
                succeed(BufResult.of(buffer, count));
            }

            @Override
            protected void ended(@Nullable Throwable failure) {
                Buffers.LENT.release(buffer);
            }
        };
        Buffers.LENT.lend(buffer, "send");
        return send.submit();
    }
}
