package dev.ringlet;

import dev.ringlet.driver.DriverOptions;
import dev.ringlet.loop.TurnPolicy;

/** A builder's settings, checked and frozen. */
record RuntimeConfig(
        boolean pinned,
        boolean daemon,
        TurnPolicy policy,
        DriverOptions driverOptions,
        int blockingThreads,
        int blockingQueue,
        long stallNanos,
        boolean jmx) {}
