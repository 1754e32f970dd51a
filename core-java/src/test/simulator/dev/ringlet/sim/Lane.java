package dev.ringlet.sim;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Queue;

/**
 * One direction of a connection. As in Linux, bytes for a closed socket reset the connection. A reset loses what is under
 * way, and leaves what has arrived readable.
 */
final class Lane {
    final Lane opposite;
    /** Null until the connection has been accepted. */
    NetSocket reader;

    long nextArrivalNanos;
    boolean isReset;
    boolean hasEndArrived;

    private final Network network;
    private final int number;
    private final Queue<ByteBuffer> arrived = new ArrayDeque<>();
    private int arrivedBytes;
    private int heldBytes;
    private int underWay;
    private boolean isEnded;
    private boolean isReaderGone;

    /** Makes the lane to the server, with its opposite. */
    Lane(Network network) {
        this(network, null);
    }

    private Lane(Network network, Lane toServer) {
        this.network = network;
        number = network.lanes.size();
        network.lanes.add(this);
        opposite = toServer == null ? new Lane(network, this) : toServer;
    }

    boolean isOpen() {
        return !isReset && !isReaderGone;
    }

    int room() {
        return network.bufferBytes - heldBytes;
    }

    int readable() {
        return arrivedBytes;
    }

    void write(byte[] bytes) {
        heldBytes += bytes.length;
        network.transfers++;
        network.bytesSent += bytes.length;
        send(() -> {
            if (isReaderGone) {
                reset();
            } else {
                arrived.add(ByteBuffer.wrap(bytes));
                arrivedBytes += bytes.length;
            }
        });
    }

    void end() {
        if (!isEnded) {
            isEnded = true;
            send(() -> hasEndArrived = true);
        }
    }

    private void send(Runnable arrival) {
        World world = network.world;
        network.lastActivityNanos = world.nowNanos;
        nextArrivalNanos = Math.max(nextArrivalNanos, world.nowNanos + world.between(0, network.maxDelayNanos));
        Runnable arrive = () -> {
            underWay--;
            if (!isReset) {
                network.lastActivityNanos = world.nowNanos;
                arrival.run();
                NetDriver.wake(reader);
            }
        };
        if (++underWay == 1 && nextArrivalNanos == world.nowNanos) {
            arrive.run();
        } else {
            network.machine.after(nextArrivalNanos - world.nowNanos, arrive);
        }
    }

    /** Moves as much as fits of what has arrived, and returns the count. */
    int read(ByteBuffer target) {
        int count = Math.min(target.remaining(), arrivedBytes);
        network.transfers++;
        for (int left = count; left > 0; ) {
            ByteBuffer first = arrived.element();
            int part = Math.min(left, first.remaining());
            target.put(first.slice(first.position(), part));
            left -= part;
            if (!first.position(first.position() + part).hasRemaining()) {
                arrived.remove();
            }
        }
        arrivedBytes -= count;
        heldBytes -= count;
        NetDriver.wake(opposite.reader);
        return count;
    }

    void readerClosed() {
        network.world.note("close the reader of " + this);
        isReaderGone = true;
        if (arrivedBytes > 0) {
            reset();
        } else {
            opposite.end();
        }
    }

    void reset() {
        network.world.note("reset " + this);
        isReset = true;
        opposite.isReset = true;
        NetDriver.wake(reader);
        NetDriver.wake(opposite.reader);
    }

    @Override
    public String toString() {
        return "connection " + number / 2 + (number % 2 == 0 ? " to the server" : " to the client");
    }
}
