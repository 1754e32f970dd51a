package dev.ringlet.driver.uring;

import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.lang.foreign.Arena;
import java.lang.foreign.ValueLayout;

/** Wakes a ring from other threads, through an eventfd that always has a read pending. */
final class Waker {
    static final long USER_DATA = -1;

    private final Ring ring;
    private final int descriptor;
    private final Arena arena = Arena.ofConfined();
    private final long one = arena.allocateFrom(ValueLayout.JAVA_LONG, 1).address();
    private final long sink = arena.allocate(ValueLayout.JAVA_LONG).address();
    private boolean armed;
    // Guarded by this, so that a late wake-up cannot write to a descriptor number that was reused.
    private boolean closed;

    Waker(Ring ring, int descriptor) {
        this.ring = ring;
        this.descriptor = descriptor;
    }

    /** Call before every wait. */
    void arm() {
        if (!armed) {
            armed = true;
            ring.submissions
                    .begin(Linux.IORING_OP_READ(), descriptor)
                    .address(sink)
                    .length(Long.BYTES)
                    .commit(USER_DATA);
        }
    }

    void completed() {
        armed = false;
    }

    boolean isArmed() {
        return armed;
    }

    synchronized void wakeUp() {
        if (!closed) {
            Syscall.WRITE.call(descriptor, one, Long.BYTES);
        }
    }

    /** The read must have completed. */
    synchronized void close() {
        closed = true;
        Syscall.CLOSE.call(descriptor);
        arena.close();
    }
}
