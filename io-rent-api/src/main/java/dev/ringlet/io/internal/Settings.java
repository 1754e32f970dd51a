package dev.ringlet.io.internal;

import java.time.Duration;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Reads settings as people type them: in any case, with stray spaces. */
public final class Settings {
    private static final String UNITS = "kmg";

    private Settings() {}

    /** The trimmed, lower-case value of a system property, or null if it is unset or blank. */
    public static @Nullable String property(String name) {
        String value = System.getProperty(name, "").strip();
        return value.isEmpty() ? null : value.toLowerCase(Locale.ROOT);
    }

    /** Passes a system property's value to a setter, if it is set. An error then names the property. */
    public static void apply(String name, Consumer<String> setter) {
        try {
            if (property(name) instanceof String value) {
                setter.accept(value);
            }
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException("system property " + name + ": " + e.getMessage(), e);
        }
    }

    public static int parseInt(String name, String text) {
        try {
            return Integer.parseInt(text.strip());
        } catch (NumberFormatException e) {
            throw new IllegalArgumentException(name + " must be a whole number, but is \"" + text + "\"", e);
        }
    }

    public static boolean parseBoolean(String name, String text) {
        return switch (text.strip().toLowerCase(Locale.ROOT)) {
            case "true", "yes", "on", "1" -> true;
            case "false", "no", "off", "0" -> false;
            default -> throw new IllegalArgumentException(name + " must be true or false, but is \"" + text + "\"");
        };
    }

    /** Parses a positive size such as {@code 65536}, {@code 512m}, {@code 64 MiB} or {@code 2GB}. Units are binary. */
    public static long parseBytes(String name, String text) {
        var match = java.util.regex.Pattern.compile("(\\d{1,18})\\s*(?:([kmg])i?)?b?")
                .matcher(text.strip().toLowerCase(Locale.ROOT));
        if (match.matches()) {
            long number = Long.parseLong(match.group(1));
            int shift = match.group(2) == null ? 0 : 10 * (UNITS.indexOf(match.group(2)) + 1);
            if (number > 0 && number <= Long.MAX_VALUE >> shift) {
                return number << shift;
            }
        }
        throw new IllegalArgumentException(name + " must be a size such as 512m or 2g, but is \"" + text + "\"");
    }

    /** Returns {@code value}, or throws if it lies outside the inclusive range. */
    public static int checkRange(String name, int value, int min, int max) {
        if (value < min || value > max) {
            String range = max == Integer.MAX_VALUE ? "at least " + min : "from " + min + " to " + max;
            throw new IllegalArgumentException(name + " must be " + range + ", but is " + value);
        }
        return value;
    }

    /** The duration in nanoseconds, saturated. Throws if it is negative. */
    public static long nanos(String name, Duration duration) {
        if (duration.isNegative()) {
            throw new IllegalArgumentException(name + " must not be negative, but is " + duration);
        }
        return TimeUnit.NANOSECONDS.convert(duration);
    }
}
