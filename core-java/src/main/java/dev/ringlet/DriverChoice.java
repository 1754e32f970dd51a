package dev.ringlet;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.DriverOptions;
import dev.ringlet.driver.DriverSetup;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.driver.nio.NioDriver;
import dev.ringlet.driver.uring.RingSizes;
import dev.ringlet.driver.uring.UringDriver;
import dev.ringlet.driver.uring.UringSupport;
import dev.ringlet.loop.Log;
import java.io.IOException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Opens a runtime's drivers. Sockets move between loops, so all have the same kind, and the first settles what {@link
 * DriverKind#AUTO} means. If a later one gets no ring while the runtime starts, the start is made again with the {@link
 * #next} choice. Thread-safe.
 */
final class DriverChoice {
    private static final Set<String> LOGGED = ConcurrentHashMap.newKeySet();
    private static final int SPARE_LOOPS = 2;

    private final DriverKind requested;
    private final int plannedRings;
    private final boolean smallestRings;
    private DriverKind kind;
    private @Nullable String fallbackReason;
    private @Nullable DriverOptions firstRing;
    private @Nullable String ringFailure;

    DriverChoice(DriverKind requested, int loops) {
        this(requested, loops + SPARE_LOOPS, false);
    }

    private DriverChoice(DriverKind requested, int plannedRings, boolean smallestRings) {
        this.requested = requested;
        this.plannedRings = plannedRings;
        this.smallestRings = smallestRings;
        kind = requested;
    }

    synchronized DriverKind kind() {
        return kind;
    }

    synchronized @Nullable String fallbackReason() {
        return fallbackReason;
    }

    /** Returns what the first ring was asked for, or null if there is none. */
    synchronized @Nullable DriverOptions firstRing() {
        return firstRing;
    }

    /** Opens the driver of a loop that joins {@code running} others. */
    synchronized Driver open(DriverSetup setup, ReceivePool receivePool, int running) throws IOException {
        if (kind != DriverKind.NIO) {
            try {
                return openRing(setup, receivePool, running);
            } catch (IOException e) {
                ringFailure = String.valueOf(e.getMessage());
                if (kind == DriverKind.IO_URING) {
                    throw new IOException(
                            "io_uring is unavailable: " + ringFailure + ". Or choose the driver auto or nio", e);
                }
                fallBack(ringFailure);
            }
        }
        return new NioDriver(setup, receivePool);
    }

    private Driver openRing(DriverSetup setup, ReceivePool receivePool, int running) throws IOException {
        if (UringSupport.get().problem() instanceof String problem) {
            throw new IOException(problem);
        }
        // A runtime that has outgrown its plan leaves room to double again.
        int rings = running < plannedRings ? plannedRings : 2 * running;
        DriverOptions options =
                smallestRings ? RingSizes.smallest(setup.options()) : RingSizes.fit(setup.options(), rings);
        Driver driver = new UringDriver(new DriverSetup(options, setup.loop(), setup.blockingPool()), receivePool);
        kind = DriverKind.IO_URING;
        firstRing = firstRing == null ? options : firstRing;
        return driver;
    }

    /** Returns what to try after a start has failed, or null if no other choice of driver would help. */
    synchronized @Nullable DriverChoice next() {
        if (ringFailure == null || firstRing == null) {
            return null;
        } else if (!RingSizes.isSmallest(firstRing)) {
            // Other runtimes or processes have taken more than their half of the locked memory.
            return new DriverChoice(requested, plannedRings, true);
        } else if (requested != DriverKind.AUTO) {
            return null;
        }
        DriverChoice nio = new DriverChoice(requested, plannedRings, true);
        nio.fallBack(ringFailure);
        return nio;
    }

    private synchronized void fallBack(String reason) {
        kind = DriverKind.NIO;
        fallbackReason = reason;
        if (LOGGED.add(reason)) {
            Log.write(System.Logger.Level.INFO, "Using the NIO driver, since io_uring is unavailable: " + reason, null);
        }
    }
}
