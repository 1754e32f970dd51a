package dev.ringlet;

import dev.ringlet.driver.DriverOptions;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.TurnPolicy;
import java.util.function.LongSupplier;

/** Gives tests the public face of a loop that they built themselves. */
public final class Facades {
    private Facades() {}

    /** The result has no runtime, so it is shut down through the loop's lifecycle. */
    public static EventLoop around(Loop loop, int index) {
        return new EventLoop(null, index, loop);
    }

    /** Returns a runtime that starts no thread. The caller drives its loops. */
    public static RingRuntime runtime(
            String name,
            int loopCount,
            TurnPolicy policy,
            DriverOptions options,
            LongSupplier clock,
            Loop.DriverFactory drivers) {
        RuntimeConfig config = new RuntimeConfig(false, true, false, policy, options, 1, 1, 0, false, clock, drivers);
        RingRuntime runtime = new RingRuntime(name, config, new DriverChoice(DriverKind.NIO, loopCount));
        for (int i = 0; i < loopCount; i++) {
            runtime.threads.openHere();
        }
        return runtime;
    }
}
