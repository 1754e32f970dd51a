package dev.ringlet.sim;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Conduit;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import java.util.Arrays;

/** The pipe of a simulated splice. */
final class SimConduit implements Conduit {
    private final World world;
    private byte[] held = {};
    private boolean closed;

    SimConduit(World world) {
        this.world = world;
        world.openConduits++;
    }

    @Override
    public void fill(Request request, ByteHandle source, int maxBytes) {
        SimBytes from = (SimBytes) source;
        from.submit(request, flight -> {
            world.check(!closed && held.length == 0, flight, "fills a conduit that is closed or not empty");
            if (world.fault(10)) {
                flight.count(READ_INSTEAD);
            } else if (from.supply(ByteHandle.NO_POSITION, maxBytes) instanceof byte[] bytes) {
                held = bytes;
                flight.count(bytes.length);
            }
        });
    }

    @Override
    public void drain(Request request, ByteHandle sink, int maxBytes) {
        SimBytes to = (SimBytes) sink;
        to.submit(request, flight -> {
            checkHolds(maxBytes);
            int count = to.consume(ByteHandle.NO_POSITION, held);
            if (count > 0) {
                held = Arrays.copyOfRange(held, count, held.length);
                flight.count(count);
            }
        });
    }

    @Override
    public void takeBack(IoBuffer buffer, int byteCount) {
        checkHolds(byteCount);
        world.check(buffer.isLent(), "takeBack", "got a buffer that is not lent");
        Buffers.window(buffer, true).put(held);
    }

    private void checkHolds(int byteCount) {
        world.check(!closed && held.length == byteCount, "a conduit", "is closed, or its bytes were miscounted");
    }

    @Override
    public void close() {
        world.check(!closed, "a conduit", "was closed twice");
        closed = true;
        world.openConduits--;
    }
}
