package dev.ringlet.net;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.DatagramHandle.Received;
import dev.ringlet.driver.HeldDatagram;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedDeque;
import org.jspecify.annotations.Nullable;

/**
 * Where the next datagram of one socket comes from: those that were given back, then those that the driver took ahead, and
 * then the kernel. Any thread may give back. All else belongs to the {@link DatagramReceive} whose turn it is.
 */
final class DatagramSource {
    private static final int MAX_SKIPS = 15;

    private final Resource resource;
    // No longer than the number of buffers that were in receives at once, since a receive takes from here first.
    private final Deque<HeldDatagram> returned = new ConcurrentLinkedDeque<>();
    // No longer than one of the driver's batches, for the same reason.
    private final Queue<HeldDatagram> ahead = new ArrayDeque<>(0);
    private @Nullable IOException failure;
    private int skips;
    private int skipsAfterMiss;

    DatagramSource(Resource resource) {
        this.resource = resource;
    }

    /** Copies out a datagram that has left the kernel already, or returns null. */
    @Nullable
    Received held(IoBuffer buffer) throws IOException {
        if (returned.poll() instanceof HeldDatagram earlier) {
            return earlier.copyTo(buffer);
        } else if (ahead.poll() instanceof HeldDatagram next) {
            return counted(next.copyTo(buffer));
        } else if (failure instanceof IOException kept) {
            failure = null;
            throw kept;
        }
        return null;
    }

    /** Asks the kernel, when nothing is held. Returns null if it has nothing, or if the socket is closing. */
    @Nullable
    Received ask(Request request, IoBuffer buffer) throws IOException {
        if (!resource.beginUse()) {
            return null;
        }
        skips = 0;
        try {
            if (((DatagramHandle) resource.handle()).tryReceive(request, buffer, ahead) instanceof Received received) {
                skipsAfterMiss = 0;
                return counted(received);
            }
            return null;
        } finally {
            resource.endUse();
        }
    }

    /**
     * As {@link #ask}, on the socket's loop, where the driver can look at no cost. While asking is in vain, it asks ever more
     * rarely, which saves a lone request and its reply one system call in three.
     */
    @Nullable
    Received askIfLikely(Request request, IoBuffer buffer) throws IOException {
        if (skips > 0) {
            skips--;
            return null;
        }
        Received received = ask(request, buffer);
        if (received == null) {
            skips = skipsAfterMiss;
            skipsAfterMiss = Math.min(2 * skipsAfterMiss + 1, MAX_SKIPS);
        }
        return received;
    }

    /** Whether receives keep having to wait, as those of a lone request and its reply do. */
    boolean isMostlyEmpty() {
        return skipsAfterMiss > 1;
    }

    Received counted(Received received) {
        resource.loop().countRead(received.count());
        return received;
    }

    /** Any thread. */
    boolean hasReturned() {
        return !returned.isEmpty();
    }

    /** Keeps a failure for the next receive, since this one has datagrams to hand over. */
    void failNext(IOException met) {
        failure = met;
    }

    /** Takes a datagram out of its buffer, which is lent, for the next receive. Any thread. */
    void giveBack(Datagram<?> datagram) {
        byte[] bytes = new byte[datagram.count()];
        ByteBuffer window = Buffers.LENT.readWindow(datagram.buffer());
        if (window.remaining() < bytes.length) {
            throw new IllegalStateException("cannot give back " + datagram + ": its bytes have been consumed");
        }
        window.get(window.limit() - bytes.length, bytes);
        returned.addFirst(new HeldDatagram(bytes, datagram.sender(), datagram.isTruncated()));
        Buffers.LENT.filled(datagram.buffer(), -bytes.length);
    }
}
