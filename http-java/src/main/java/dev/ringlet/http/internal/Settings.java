package dev.ringlet.http.internal;

import dev.ringlet.RingRuntime;
import dev.ringlet.tls.TlsConfig;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * The settings that a server and a client both have, and the checks of all settings, which return the value or throw {@link
 * IllegalArgumentException}.
 */
public abstract class Settings<S> implements Cloneable {
    public @Nullable RingRuntime runtime;
    public @Nullable TlsConfig tls;
    public HeadLimits limits = HeadLimits.DEFAULTS;
    public Windows windows = Windows.AUTOMATIC;
    public boolean http2 = true;
    public boolean http2PriorKnowledge;

    protected Settings() {}

    public final RingRuntime runtimeOrShared() {
        return runtime != null ? runtime : RingRuntime.shared();
    }

    @SuppressWarnings("unchecked")
    public final S copy() {
        try {
            return (S) clone();
        } catch (CloneNotSupportedException e) {
            throw new AssertionError(e);
        }
    }

    public static int inRange(String name, int value, int min, int max) {
        if (value < min || value > max) {
            throw new IllegalArgumentException(name + " must be from " + min + " to " + max + ", but is " + value);
        }
        return value;
    }

    public static Duration positive(String name, Duration timeout) {
        if (!timeout.isPositive()) {
            throw new IllegalArgumentException(name + " must be positive, but is " + timeout);
        }
        return timeout;
    }
}
