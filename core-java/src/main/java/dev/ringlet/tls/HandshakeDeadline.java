package dev.ringlet.tls;

import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The timeout of the first handshake. The connection's lock guards it.
 *
 * <p>A loop that was busy sees late what the peer sent in time. So the timeout waits for one more poll, and if the loop has
 * read something after it was due, it starts again, once.
 */
final class HandshakeDeadline {
    private final Monitor monitor;
    private final Link link;
    private final Duration timeout;
    private final Consumer<SocketTimeoutException> onExpiry;
    private @Nullable Runnable disarm;
    private long startNanos;

    HandshakeDeadline(Monitor monitor, Link link, Duration timeout, Consumer<SocketTimeoutException> onExpiry) {
        this.monitor = monitor;
        this.link = link;
        this.timeout = timeout;
        this.onExpiry = onExpiry;
    }

    void start() {
        startNanos = monitor.nanoTime();
        afterTimeout(() -> {
            if (!link.hasReadSince(startNanos + timeout.toNanos())) {
                expire();
            } else {
                afterTimeout(this::expire);
            }
        });
    }

    void stop() {
        link.stopTimingArrivals();
        if (disarm != null) {
            disarm.run();
            disarm = null;
        }
    }

    private void afterTimeout(Runnable step) {
        disarm = monitor.after(
                timeout,
                () -> monitor.afterNextPoll(() -> {
                    if (disarm != null) {
                        step.run();
                    }
                }));
    }

    private void expire() {
        onExpiry.accept(new SocketTimeoutException(
                "the TLS handshake over " + link + " did not finish within " + timeout.toMillis() + " ms"));
    }
}
