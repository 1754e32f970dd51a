package dev.ringlet.sim;

import java.util.function.BooleanSupplier;

/** The right to call a reader or writer that allows one call at a time. */
final class Turn {
    private Object holder;

    boolean isTaken() {
        return holder != null;
    }

    /** Returns the way to give it up, which tells whether this taker still had it. */
    BooleanSupplier take() {
        Object taker = new Object();
        holder = taker;
        return () -> {
            boolean had = holder == taker;
            holder = had ? null : holder;
            return had;
        };
    }
}
