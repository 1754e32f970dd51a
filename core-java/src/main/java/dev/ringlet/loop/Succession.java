package dev.ringlet.loop;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Leads from a retired loop to the one that does its work now. Thread-safe.
 *
 * <p>Each loop has one of these cells. The cells of all loops whose work has come together form a tree, and only its root
 * names a loop. So a retired loop keeps no other retired loop in memory. The smaller tree always goes under the larger,
 * which keeps the depth logarithmic.
 */
final class Succession {
    private static final Object MERGING = new Object();

    private volatile @Nullable Succession parent;
    private volatile @Nullable Loop live;
    // Guarded by MERGING.
    private long size = 1;

    Succession(Loop loop) {
        live = loop;
    }

    Loop live() {
        for (Succession cell = this; ; ) {
            // The loop is read first, since a cell gets its parent before it forgets its loop.
            Loop loop = cell.live;
            Succession above = cell.parent;
            if (above == null) {
                return Objects.requireNonNull(loop);
            }
            cell = above;
        }
    }

    /** From now on, all that led to this cell's loop leads where {@code successor} does. */
    void passTo(Succession successor) {
        synchronized (MERGING) {
            Succession own = root();
            Succession other = successor.root();
            Succession upper = own.size > other.size ? own : other;
            Succession lower = upper == own ? other : own;
            upper.live = other.live;
            upper.size += lower.size;
            lower.parent = upper;
            lower.live = null;
        }
    }

    private Succession root() {
        return parent instanceof Succession above ? above.root() : this;
    }
}
