package dev.ringlet.http.internal;

import java.time.Duration;

/** Checks of a setting, which return its value or throw {@link IllegalArgumentException}. */
public final class Checks {
    private Checks() {}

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
