package dev.ringlet;

import java.util.concurrent.Exchanger;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Phaser;
import java.util.concurrent.atomic.LongAdder;

/** The parts of the JDK that size themselves once, by the CPUs of the thread that happens to use them first. */
final class JdkStatics {
    private JdkStatics() {}

    /** Call on a thread that may use all CPUs, before any is pinned. */
    static void initialize() {
        // This makes the scheduler and starts its unblocker. Its pollers and its timer are started by carriers.
        var _ = Thread.ofVirtual().unstarted(() -> {});
        var _ = ForkJoinPool.commonPool();
        var _ = new LongAdder();
        var _ = new Phaser();
        var _ = new Exchanger<Object>();
    }
}
