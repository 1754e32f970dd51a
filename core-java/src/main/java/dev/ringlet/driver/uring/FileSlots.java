package dev.ringlet.driver.uring;

import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.io_uring_rsrc_update;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * A ring's table of registered files. A request that names a slot saves the kernel a look-up and two atomic operations
 * on the file. A slot holds its socket open, so it must be freed before the descriptor is closed.
 */
final class FileSlots {
    static final int NONE = -1;

    private static final int SLOTS = 8192;

    private final Ring ring;
    private final BitSet taken = new BitSet();

    private FileSlots(Ring ring) {
        this.ring = ring;
    }

    /** Returns null if the kernel refuses, as it does if the table is larger than the limit on open files. */
    static @Nullable FileSlots register(Ring ring) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment empty = arena.allocate(ValueLayout.JAVA_INT, SLOTS).fill((byte) NONE);
            return ring.register(Linux.IORING_REGISTER_FILES(), empty, SLOTS) < 0 ? null : new FileSlots(ring);
        }
    }

    /** Returns the descriptor's slot, or {@link #NONE} if none is left. */
    int take(int descriptor) {
        int slot = taken.nextClearBit(0);
        if (slot >= SLOTS || !update(slot, descriptor)) {
            return NONE;
        }
        taken.set(slot);
        return slot;
    }

    /** No request that names the slot may be in flight. */
    void free(int slot) {
        update(slot, NONE);
        taken.clear(slot);
    }

    private boolean update(int slot, int descriptor) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment update = io_uring_rsrc_update.allocate(arena);
            io_uring_rsrc_update.offset(update, slot);
            io_uring_rsrc_update.data(
                    update, arena.allocateFrom(ValueLayout.JAVA_INT, descriptor).address());
            return ring.register(Linux.IORING_REGISTER_FILES_UPDATE(), update, 1) == 1;
        }
    }
}
