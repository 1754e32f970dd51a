package dev.ringlet.loop;

import org.jspecify.annotations.Nullable;

/** Ringlet's logger. It is looked up on first use, which a quiet program never pays for. */
public final class Log {
    // Not in a static initialiser, which would fail for good if memory were short at that moment.
    private static volatile System.@Nullable Logger logger;

    private Log() {}

    /** Never throws: a logger that cannot work, for want of memory or descriptors, must not take a loop down. */
    public static void write(System.Logger.Level level, String message, @Nullable Throwable thrown) {
        try {
            logger().log(level, message, thrown);
        } catch (RuntimeException | Error e) {
            writePlainly(level, message, thrown);
        }
    }

    private static System.Logger logger() {
        System.Logger found = logger;
        if (found == null) {
            found = System.getLogger("dev.ringlet");
            logger = found;
        }
        return found;
    }

    private static void writePlainly(System.Logger.Level level, String message, @Nullable Throwable thrown) {
        try {
            System.err.println("dev.ringlet " + level + ": " + message + (thrown == null ? "" : ": " + thrown));
        } catch (RuntimeException | Error e) {
            // Nothing is left to tell.
        }
    }

    public static void warn(String message, @Nullable Throwable thrown) {
        write(System.Logger.Level.WARNING, message, thrown);
    }

    public static void debug(String message, @Nullable Throwable thrown) {
        write(System.Logger.Level.DEBUG, message, thrown);
    }
}
