package dev.ringlet;

import java.util.Locale;

/** How a runtime reaches the operating system. */
public enum DriverKind {
    /** io_uring where it works, and otherwise NIO, with one log line that gives the reason. */
    AUTO,
    /** Linux 5.15 or later on x86-64 or AArch64. Building the runtime fails, with the reason, where it cannot work. */
    IO_URING,
    /** Selectors, with files on the blocking pool. It works wherever the JDK does. */
    NIO;

    /**
     * Parses {@code auto}, {@code io_uring} or {@code nio}, in any case and with stray spaces.
     *
     * @throws IllegalArgumentException for any other name
     */
    public static DriverKind parse(String name) {
        return switch (name.toLowerCase(Locale.ROOT).replaceAll("[\\s_-]", "")) {
            case "auto" -> AUTO;
            case "iouring" -> IO_URING;
            case "nio" -> NIO;
            default ->
                throw new IllegalArgumentException("the driver must be auto, io_uring or nio, but is \"" + name + "\"");
        };
    }
}
