package dev.ringlet.testing;

import dev.ringlet.EventLoop;
import java.util.concurrent.Semaphore;

/** Blocks a loop in a task until it is closed. */
public final class HeldLoop implements AutoCloseable {
    private final Semaphore released = new Semaphore(0);

    public HeldLoop(EventLoop loop) {
        this(loop, () -> {});
    }

    /** The task runs {@code last} once it is released. */
    public HeldLoop(EventLoop loop, Runnable last) {
        Semaphore entered = new Semaphore(0);
        loop.execute(() -> {
            entered.release();
            released.acquireUninterruptibly();
            last.run();
        });
        entered.acquireUninterruptibly();
    }

    @Override
    public void close() {
        released.release();
    }
}
