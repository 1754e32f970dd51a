package dev.ringlet.io;

import java.lang.foreign.MemorySegment;

/** Where a buffer's memory comes from, and goes back to. */
sealed interface Backing permits Chunk, View {
    MemorySegment memory();

    void free(IoBuffer buffer);
}
