package dev.ringlet.sim;

import java.util.Arrays;
import java.util.BitSet;

/**
 * The contents of a file, in memory and on disk. As on Linux, pages whose write-back fails count as clean afterwards, and
 * only the next sync hears of it.
 */
final class PageCache {
    private static final int PAGE_BYTES = 16;

    byte[] cached;
    byte[] durable;

    private final BitSet dirty = new BitSet();
    private boolean hasUnreportedFailure;

    PageCache(byte[] contents) {
        cached = contents.clone();
        durable = contents.clone();
    }

    void write(int position, byte[] bytes) {
        resize(Math.max(cached.length, position + bytes.length));
        System.arraycopy(bytes, 0, cached, position, bytes.length);
        markDirty(position, position + bytes.length);
    }

    void resize(int size) {
        if (size != cached.length) {
            markDirty(Math.min(size, cached.length), Math.max(size, cached.length));
            cached = Arrays.copyOf(cached, size);
        }
    }

    private void markDirty(int from, int to) {
        dirty.set(from / PAGE_BYTES, Math.ceilDiv(to, PAGE_BYTES));
    }

    void writeBack(boolean fails) {
        if (fails) {
            hasUnreportedFailure |= !dirty.isEmpty();
        } else {
            durable = Arrays.copyOf(durable, cached.length);
            for (int at = 0; at < cached.length; at++) {
                durable[at] = dirty.get(at / PAGE_BYTES) ? cached[at] : durable[at];
            }
        }
        dirty.clear();
    }

    /** Tells whether a write-back has failed since the last call. */
    boolean takeFailure() {
        boolean failed = hasUnreportedFailure;
        hasUnreportedFailure = false;
        return failed;
    }
}
