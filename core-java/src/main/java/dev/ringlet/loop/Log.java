package dev.ringlet.loop;

import org.jspecify.annotations.Nullable;

/** Ringlet's logger. It is looked up on first use, which a quiet program never pays for. */
public final class Log {
    private static final System.Logger LOGGER = System.getLogger("dev.ringlet");

    private Log() {}

    /** Never throws: a logger that cannot work, for want of memory or descriptors, must not take a loop down. */
    public static void write(System.Logger.Level level, String message, @Nullable Throwable thrown) {
        try {
            LOGGER.log(level, message, thrown);
        } catch (RuntimeException | Error e) {
            System.err.println("dev.ringlet " + level + ": " + message + (thrown == null ? "" : ": " + thrown));
        }
    }

    public static void warn(String message, @Nullable Throwable thrown) {
        write(System.Logger.Level.WARNING, message, thrown);
    }

    public static void debug(String message, @Nullable Throwable thrown) {
        write(System.Logger.Level.DEBUG, message, thrown);
    }
}
