package dev.ringlet.http.client;

import java.time.Duration;
import java.time.temporal.ChronoUnit;
import org.jspecify.annotations.Nullable;

/** The time limits of a call. Immutable. */
public record Timeouts(Duration connect, Duration pause, Duration call) {
    public static final Duration NEVER = ChronoUnit.FOREVER.getDuration();

    /** Replaces those for which a request has a value of its own. */
    public Timeouts with(@Nullable Duration ownConnect, @Nullable Duration ownPause, @Nullable Duration ownCall) {
        return new Timeouts(
                ownConnect == null ? connect : ownConnect,
                ownPause == null ? pause : ownPause,
                ownCall == null ? call : ownCall);
    }
}
