package dev.ringlet.io;

import java.lang.foreign.MemorySegment;

/** Part of a parent buffer, which stays lent until the view is freed and then takes over its progress. */
record View(IoBuffer parent, MemorySegment memory, boolean readable) implements Backing {
    @Override
    public void free(IoBuffer view) {
        int left = view.writePosition - view.readPosition;
        if (readable) {
            parent.consume(view.capacity() - left);
        } else {
            view.moveToStart();
            parent.writePosition += left;
        }
        parent.endLoan();
    }
}
