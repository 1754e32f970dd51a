package dev.ringlet.driver.uring;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.Handle;
import dev.ringlet.driver.Request;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.nio.channels.ClosedChannelException;

/** A descriptor that an io_uring works on. */
abstract class UringHandle implements Handle {
    final int descriptor;
    UringDriver driver;
    // Guarded by this, so that a call from another thread cannot reach a descriptor number that was reused.
    private boolean closed;

    UringHandle(UringDriver driver, int descriptor) {
        this.driver = driver;
        this.descriptor = descriptor;
    }

    @Override
    public final void attach(Driver owner) {
        driver = (UringDriver) owner;
    }

    @Override
    public final void close(Request request) {
        markClosed();
        driver.entry(Linux.IORING_OP_CLOSE(), descriptor);
        driver.submit(request, Step.COUNT);
    }

    @Override
    public final void discard() {
        markClosed();
        Syscall.CLOSE.call(descriptor);
    }

    private synchronized void markClosed() {
        closed = true;
    }

    /** Hold this object's lock from here until the descriptor has been used. */
    final void checkOpen() throws ClosedChannelException {
        if (closed) {
            throw new ClosedChannelException();
        }
    }
}
