package dev.ringlet.http.client;

import dev.ringlet.http.internal.Settings;
import java.time.Duration;
import java.time.temporal.ChronoUnit;

/** The time limits of a call. Immutable. */
public record Timeouts(Duration connect, Duration pause, Duration call) {
    public static final Duration NEVER = ChronoUnit.FOREVER.getDuration();

    /** What a request starts with. No timeout can be set to zero, so that stands for the client's. */
    public static final Timeouts OF_CLIENT = new Timeouts(Duration.ZERO, Duration.ZERO, Duration.ZERO);

    public Timeouts withConnect(Duration timeout) {
        return new Timeouts(Settings.positive("connectTimeout", timeout), pause, call);
    }

    public Timeouts withPause(Duration timeout) {
        return new Timeouts(connect, Settings.positive("pauseTimeout", timeout), call);
    }

    public Timeouts withCall(Duration timeout) {
        return new Timeouts(connect, pause, Settings.positive("callTimeout", timeout));
    }

    Timeouts orElse(Timeouts client) {
        return new Timeouts(
                connect.isZero() ? client.connect : connect,
                pause.isZero() ? client.pause : pause,
                call.isZero() ? client.call : call);
    }
}
