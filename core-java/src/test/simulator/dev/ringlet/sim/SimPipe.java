package dev.ringlet.sim;

import dev.ringlet.driver.ByteHandle;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;

/** One end of a pipe. Once the read end is closed, the pipe drops what it is given. */
final class SimPipe extends SimBytes {
    private final int capacity = world.between(1, 100);
    private SimPipe other;
    // Only the read end holds bytes.
    private byte[] held = {};

    private SimPipe(SimDriver driver) {
        super(driver);
    }

    static List<ByteHandle> open(SimDriver driver) {
        SimPipe source = new SimPipe(driver);
        SimPipe sink = new SimPipe(driver);
        source.other = sink;
        sink.other = source;
        return List.of(source, sink);
    }

    @Override
    byte[] supply(long position, int maxBytes) {
        if (held.length == 0 && !other.closed) {
            return null;
        }
        byte[] bytes = Arrays.copyOf(held, Math.min(held.length, maxBytes));
        held = Arrays.copyOfRange(held, bytes.length, held.length);
        return bytes;
    }

    @Override
    boolean accepts(long position, byte[] bytes) {
        if (other.held.length >= capacity) {
            return other.closed;
        }
        other.held = ByteBuffer.allocate(other.held.length + bytes.length)
                .put(other.held)
                .put(bytes)
                .array();
        return true;
    }
}
