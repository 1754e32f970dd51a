package dev.ringlet;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.DriverSetup;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.driver.nio.NioDriver;
import dev.ringlet.driver.uring.UringDriver;
import dev.ringlet.driver.uring.UringSupport;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import java.io.IOException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Opens a runtime's drivers. The first one settles what {@link DriverKind#AUTO} means for all. Thread-safe. */
final class DriverChoice implements Loop.DriverFactory {
    private static final Set<String> LOGGED = ConcurrentHashMap.newKeySet();

    private DriverKind kind;
    private @Nullable String fallbackReason;

    DriverChoice(DriverKind requested) {
        kind = requested;
    }

    synchronized DriverKind kind() {
        return kind;
    }

    synchronized @Nullable String fallbackReason() {
        return fallbackReason;
    }

    @Override
    public synchronized Driver open(DriverSetup setup, ReceivePool receivePool) throws IOException {
        if (kind != DriverKind.NIO) {
            try {
                if (UringSupport.get().problem() instanceof String problem) {
                    throw new IOException(problem);
                }
                Driver driver = new UringDriver(setup, receivePool);
                kind = DriverKind.IO_URING;
                return driver;
            } catch (IOException e) {
                if (kind == DriverKind.IO_URING) {
                    throw new IOException(
                            "io_uring is unavailable: " + e.getMessage() + ". Or choose the driver auto or nio", e);
                }
                fallBack(String.valueOf(e.getMessage()));
            }
        }
        return new NioDriver(setup, receivePool);
    }

    private void fallBack(String reason) {
        kind = DriverKind.NIO;
        fallbackReason = reason;
        if (LOGGED.add(reason)) {
            Log.write(System.Logger.Level.INFO, "Using the NIO driver, since io_uring is unavailable: " + reason, null);
        }
    }
}
