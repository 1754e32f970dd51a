package dev.ringlet.io;

import org.jspecify.annotations.Nullable;

/** Looks through this package's readers and writers. */
final class Layers {
    private Layers() {}

    /** Returns the stream that a reader or writer is, or is built on, or null. */
    static @Nullable RentStream streamOf(Object layer) {
        return switch (layer) {
            case RentStream stream -> stream;
            case BufferedRentReader reader -> reader.stream;
            case BufferedRentWriter writer -> writer.stream;
            default -> null;
        };
    }
}
