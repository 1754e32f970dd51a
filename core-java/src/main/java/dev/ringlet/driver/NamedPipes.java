package dev.ringlet.driver;

import java.io.IOException;

/**
 * Keeps named pipes from being opened as files. They have no positions, and opening one waits for its other end: beyond
 * any cancel on the blocking pool, and not at all on io_uring, where it then reads as empty.
 */
public final class NamedPipes {
    // S_IFMT and S_IFIFO, which are the same on every Unix.
    private static final int TYPE_BITS = 0170000;
    private static final int FIFO = 0010000;

    private NamedPipes() {}

    public static boolean isPipe(int mode) {
        return (mode & TYPE_BITS) == FIFO;
    }

    public static IOException refusal(Request open) {
        return Failures.general(
                open.name(), open.subject(), "it is a pipe, which has no positions to read or write at");
    }
}
