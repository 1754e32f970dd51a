package dev.ringlet.net;

import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Failures;
import dev.ringlet.driver.OutgoingDatagrams;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.internal.Settings;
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
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A datagram socket. Any thread may use it, and any number of sends and receives may be pending. Receives complete in order,
 * and sends in no set order. Each lends its buffers until it completes, and fails with the I/O error itself. A call that
 * need not wait usually completes at once, on its caller's thread.
 *
 * @param <A> the kind of address
 */
public abstract sealed class DatagramEndpoint<A extends SocketAddress> extends RingSocket<A>
        permits UdpSocket, UnixDatagramSocket {
    final ReceiveOrder order;
    final DatagramSource source;

    /** Whether the latest call was a receive that had to wait, as those before it did. It belongs to the loop. */
    boolean takesTurns;

    /** Whether a send is queued in the driver. It belongs to the loop. */
    boolean hasQueuedSend;

    private final @Nullable A peer;

    @SuppressWarnings("this-escape")
    DatagramEndpoint(Resource resource, SocketKind kind, @Nullable A peer) throws IOException {
        super(resource, kind, null);
        this.peer = peer;
        order = new ReceiveOrder(resource);
        source = new DatagramSource(resource);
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

    static void checkReachable(SocketAddress local, SocketAddress target, String operation) throws IOException {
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

    /** Takes units from the budget of a task on a loop, if there is one. Returns false if they were not all there. */
    static boolean spendBudget(@Nullable LoopContext loop, int units) {
        for (int i = 0; loop != null && i < units; i++) {
            if (!loop.spendBudget()) {
                return false;
            }
        }
        return true;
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
        checkConnected(false);
        return DatagramSend.one(this, buffer, Objects.requireNonNull(target, "target"), completion);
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
        checkConnected(true);
        return DatagramSend.one(this, buffer, null, completion);
    }

    /** The future form of {@link #submitSend}. */
    public final IoFuture<BufResult<IoBuffer>> sendAsync(IoBuffer buffer) {
        return IoFuture.start(done -> submitSend(buffer, done));
    }

    /**
     * Sends the bytes of each buffer as one datagram, in order, and completes with their number. It takes few system calls,
     * and fewest for datagrams of one size. After a cancel or a failure, the buffers that were sent are drained and the others
     * are untouched. An empty buffer is skipped, so the same call can be repeated to send the rest.
     *
     * @throws AlreadyConnectedException if the socket is connected
     */
    public final Operation<Integer> submitSendManyTo(List<IoBuffer> buffers, A target, Completion<Integer> completion) {
        checkConnected(false);
        return sendMany(buffers, OutgoingDatagrams.WHOLE, List.of(target), completion);
    }

    /** The future form of {@link #submitSendManyTo}. */
    public final IoFuture<Integer> sendManyToAsync(List<IoBuffer> buffers, A target) {
        return IoFuture.start(done -> submitSendManyTo(buffers, target, done));
    }

    /**
     * As {@link #submitSendManyTo}, with each buffer going to the target at its index.
     *
     * @throws IllegalArgumentException if the lists differ in size
     */
    public final Operation<Integer> submitSendEachTo(
            List<IoBuffer> buffers, List<? extends A> targets, Completion<Integer> completion) {
        checkConnected(false);
        List<IoBuffer> each = List.copyOf(buffers);
        List<A> to = List.copyOf(targets);
        if (each.size() != to.size()) {
            throw new IllegalArgumentException(
                    "cannot start send: there are " + each.size() + " buffers and " + to.size() + " targets");
        }
        return sendMany(each, OutgoingDatagrams.WHOLE, to, completion);
    }

    /** The future form of {@link #submitSendEachTo}. */
    public final IoFuture<Integer> sendEachToAsync(List<IoBuffer> buffers, List<? extends A> targets) {
        return IoFuture.start(done -> submitSendEachTo(buffers, targets, done));
    }

    /**
     * As {@link #submitSendManyTo}, to the connected peer.
     *
     * @throws NotYetConnectedException if there is none
     */
    public final Operation<Integer> submitSendMany(List<IoBuffer> buffers, Completion<Integer> completion) {
        checkConnected(true);
        return sendMany(buffers, OutgoingDatagrams.WHOLE, List.of(), completion);
    }

    /** The future form of {@link #submitSendMany}. */
    public final IoFuture<Integer> sendManyAsync(List<IoBuffer> buffers) {
        return IoFuture.start(done -> submitSendMany(buffers, done));
    }

    /**
     * Cuts the readable bytes into datagrams of {@code segmentBytes}, of which the last may be shorter. It sends them in order,
     * and completes with their number. After a cancel or a failure, the buffer holds the datagrams that are unsent.
     *
     * @throws IllegalArgumentException if {@code segmentBytes} is not positive
     * @throws AlreadyConnectedException if the socket is connected
     */
    public final Operation<Integer> submitSendSegmentsTo(
            IoBuffer buffer, int segmentBytes, A target, Completion<Integer> completion) {
        checkConnected(false);
        return sendMany(List.of(buffer), segmentBytes, List.of(target), completion);
    }

    /** The future form of {@link #submitSendSegmentsTo}. */
    public final IoFuture<Integer> sendSegmentsToAsync(IoBuffer buffer, int segmentBytes, A target) {
        return IoFuture.start(done -> submitSendSegmentsTo(buffer, segmentBytes, target, done));
    }

    /**
     * As {@link #submitSendSegmentsTo}, to the connected peer.
     *
     * @throws NotYetConnectedException if there is none
     */
    public final Operation<Integer> submitSendSegments(
            IoBuffer buffer, int segmentBytes, Completion<Integer> completion) {
        checkConnected(true);
        return sendMany(List.of(buffer), segmentBytes, List.of(), completion);
    }

    /** The future form of {@link #submitSendSegments}. */
    public final IoFuture<Integer> sendSegmentsAsync(IoBuffer buffer, int segmentBytes) {
        return IoFuture.start(done -> submitSendSegments(buffer, segmentBytes, done));
    }

    /**
     * Appends one datagram to the buffer. One that comes for a caller who has left goes, with its sender, to the next
     * receive, and the buffer stays as it was. On a
     * connected UDP socket, it fails with {@link PortUnreachableException} after a send that nobody listened to.
     *
     * @throws IllegalArgumentException if the buffer is full
     */
    public final Operation<Datagram<A>> submitReceiveFrom(IoBuffer buffer, Completion<Datagram<A>> completion) {
        return DatagramReceive.one(this, buffer, completion);
    }

    /** The future form of {@link #submitReceiveFrom}. */
    public final IoFuture<Datagram<A>> receiveFromAsync(IoBuffer buffer) {
        return IoFuture.start(done -> submitReceiveFrom(buffer, done));
    }

    /**
     * As {@link #submitReceiveFrom}, for one datagram and those that have arrived behind it, 256 at most. They go into the
     * leading buffers, one into each. A failure that follows a datagram is kept for the next receive.
     *
     * @throws IllegalArgumentException if there is no buffer, or one is full
     */
    public final Operation<List<Datagram<A>>> submitReceiveMany(
            List<IoBuffer> buffers, Completion<List<Datagram<A>>> completion) {
        return DatagramReceive.many(this, List.copyOf(buffers), completion);
    }

    /** The future form of {@link #submitReceiveMany}. */
    public final IoFuture<List<Datagram<A>>> receiveManyAsync(List<IoBuffer> buffers) {
        return IoFuture.start(done -> submitReceiveMany(buffers, done));
    }

    /** Closes the socket. Off a loop, it waits until the address is free. On a loop, the next bind does. */
    @Override
    public final void close() {
        resource.closeAndWait(this);
    }

    private void checkConnected(boolean wanted) {
        if (wanted != (peer != null)) {
            throw wanted ? new NotYetConnectedException() : new AlreadyConnectedException();
        }
    }

    private Operation<Integer> sendMany(
            List<IoBuffer> buffers, int segmentBytes, List<A> targets, Completion<Integer> completion) {
        Settings.checkRange("segmentBytes", segmentBytes, 1, Integer.MAX_VALUE);
        return DatagramSend.many(this, new OutgoingDatagrams(List.copyOf(buffers), segmentBytes, targets), completion);
    }
}
