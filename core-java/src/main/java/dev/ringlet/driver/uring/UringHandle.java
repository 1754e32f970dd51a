package dev.ringlet.driver.uring;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.Handle;
import dev.ringlet.driver.Request;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.nio.channels.ClosedChannelException;
import java.util.Objects;

/** A descriptor that an io_uring works on. */
abstract class UringHandle implements Handle {
    // Registering takes two system calls, which a brief connection would not earn back.
    private static final int TRANSFERS_BEFORE_REGISTERING = 32;

    final int descriptor;
    UringDriver driver;
    // Guarded by this, so that a call from another thread cannot reach a descriptor number that was reused.
    private boolean closed;
    private int slot = FileSlots.NONE;
    private int transfers;

    UringHandle(UringDriver driver, int descriptor) {
        this.driver = driver;
        this.descriptor = descriptor;
    }

    @Override
    public final void attach(Driver owner) {
        driver = (UringDriver) owner;
    }

    /** Begins the entry of a read or write, through a registered file once the descriptor has proved busy. */
    final SubmissionQueue beginTransfer(int opcode) {
        if (slot != FileSlots.NONE) {
            return driver.entry(opcode, slot).registeredFile();
        }
        if (++transfers == TRANSFERS_BEFORE_REGISTERING && driver.fileSlots() instanceof FileSlots slots) {
            slot = slots.take(descriptor);
        }
        return driver.entry(opcode, descriptor);
    }

    @Override
    public final void detach() {
        if (slot != FileSlots.NONE) {
            Objects.requireNonNull(driver.fileSlots()).free(slot);
            slot = FileSlots.NONE;
        }
        transfers = 0;
    }

    @Override
    public void close(Request request) {
        close(request, false);
    }

    final void close(Request request, boolean onWorker) {
        detach();
        markClosed();
        driver.entry(Linux.IORING_OP_CLOSE(), descriptor).onWorkerIf(onWorker);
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
