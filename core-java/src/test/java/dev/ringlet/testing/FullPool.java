package dev.ringlet.testing;

import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import java.util.ArrayList;
import java.util.List;

/** Holds all of the buffer pool, to the last byte, until it is closed. */
public final class FullPool implements AutoCloseable {
    private final long usualLimit = BufferPool.limitBytes();
    private final List<IoBuffer> hogs = new ArrayList<>();

    public FullPool() {
        BufferPool.setLimitBytes(Math.max(BufferPool.reservedBytes(), 1 << 20));
        for (int size = 1 << 20; size >= 256; ) {
            try {
                hogs.add(IoBuffer.allocate(size));
            } catch (BufferLimitException full) {
                size /= 2;
            }
        }
    }

    @Override
    public void close() {
        hogs.forEach(IoBuffer::close);
        BufferPool.setLimitBytes(usualLimit);
    }
}
