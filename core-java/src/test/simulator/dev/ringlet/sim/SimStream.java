package dev.ringlet.sim;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ReceiveMode;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.net.SocketAddress;

/** A connection to a peer that sends its {@link Content}, and takes whatever comes. */
final class SimStream extends SimBytes implements StreamHandle {
    private static final int MAX_BURST = 8;

    boolean outputShut;
    /** Whether the peer takes nothing, whatever the weather. */
    boolean stalled;

    private long taken;

    SimStream(SimDriver driver) {
        super(driver);
    }

    @Override
    byte[] supply(long position, int maxBytes) {
        if (!world.peerActs()) {
            return null;
        }
        byte[] bytes = piece(taken, maxBytes);
        taken += bytes.length;
        return bytes;
    }

    @Override
    boolean accepts(long position, byte[] bytes) {
        world.check(!outputShut, this, "was written to after its output was shut down");
        return !stalled && world.peerActs();
    }

    @Override
    public int readIfCheaper(Request request, IoBuffer buffer, int maxBytes) throws Injected {
        return world.chance(20) ? tryRead(request, buffer, maxBytes, NO_POSITION) : WOULD_WAIT;
    }

    @Override
    public int writeIfCheaper(Request request, IoBuffer buffer) throws Injected {
        return world.chance(20) ? tryWrite(request, buffer, NO_POSITION) : WOULD_WAIT;
    }

    @Override
    public boolean awaitReady(boolean reading, long timeoutNanos) {
        return world.chance(50);
    }

    @Override
    public void connect(Request request, SocketAddress address) {
        submit(request, flight -> {
            if (world.peerActs()) {
                flight.count(0);
            }
        });
    }

    @Override
    public SocketAddress remoteAddress() {
        return localAddress();
    }

    @Override
    public void receive(Request request, ReceiveMode mode) {
        submit(request, flight -> {
            for (int burst = world.between(1, MAX_BURST); burst > 0 && !flight.over && world.peerActs(); burst--) {
                try {
                    receiveOne(flight, mode);
                } catch (IOException e) {
                    flight.end(() -> request.onFailure(e));
                }
            }
        });
    }

    private void receiveOne(Flight flight, ReceiveMode mode) throws IOException {
        IoBuffer buffer = world.fault(5) ? null : driver.pool.take(mode);
        if (buffer == null) {
            flight.end(flight.request::onStarved);
        } else if (taken == length) {
            driver.pool.discard(buffer);
            flight.count(0);
        } else {
            byte[] bytes = piece(taken, Buffers.LENT.writable(buffer));
            taken += bytes.length;
            Buffers.window(buffer, true).put(bytes);
            flight.deliver(driver.pool.handOut(buffer, bytes.length), mode == ReceiveMode.REPEAT && world.chance(90));
        }
    }

    @Override
    public void shutdownOutput() {
        driver.checkCaller();
        world.check(!closed, this, "was shut down after its close");
        outputShut = true;
    }
}
