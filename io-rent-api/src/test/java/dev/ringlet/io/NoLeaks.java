package dev.ringlet.io;

import static org.junit.jupiter.api.Assertions.assertTrue;

import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Fails a test that leaves a buffer unfreed. */
final class NoLeaks implements BeforeEachCallback, AfterEachCallback {
    private long before;

    @Override
    public void beforeEach(ExtensionContext context) {
        before = BufferPool.buffersInUse();
    }

    @Override
    public void afterEach(ExtensionContext context) throws InterruptedException {
        // The end of a wait for memory may still be on its way through a background thread.
        for (int tries = 0; tries < 1000 && BufferPool.buffersInUse() > before; tries++) {
            Thread.sleep(5);
        }
        assertTrue(BufferPool.buffersInUse() <= before, "buffers were left unfreed");
    }
}
