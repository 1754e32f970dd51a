package dev.ringlet;

import dev.ringlet.driver.DriverOptions;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.TurnPolicy;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** A builder's settings, checked and frozen. Only a simulation has another clock, or drivers of its own. */
record RuntimeConfig(
        boolean pinned,
        boolean daemon,
        boolean isShared,
        TurnPolicy policy,
        DriverOptions driverOptions,
        int blockingThreads,
        int blockingQueue,
        long stallNanos,
        boolean jmx,
        LongSupplier clock,
        Loop.@Nullable DriverFactory ownDrivers) {}
