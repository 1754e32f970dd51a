package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentWriter;
import java.util.List;

/** Repeats a vectored write until every buffer is drained. */
public final class WritevAll extends Composite<BufResult<List<IoBuffer>>> {
    // Each write lends all that it is offered, and the kernel takes no more than this many (IOV_MAX).
    private static final int MAX_OFFERED = 1024;

    private final RentWriter writer;
    private final List<IoBuffer> buffers;
    private final List<IoBuffer> views;
    private int first;
    private int written;
    private boolean hasOffered;

    public WritevAll(RentWriter writer, List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        super("writevAll", completion);
        this.writer = writer;
        this.buffers = buffers;
        views = Vectors.readableViews(buffers, "writevAll", Integer.MAX_VALUE);
    }

    @Override
    void advance(int moved) {
        written += moved;
        while (first < views.size() && views.get(first).readableBytes() == 0) {
            first++;
        }
        // Even with nothing to write, one write is made, so that a closed writer refuses.
        if (first == views.size() && hasOffered) {
            succeed(BufResult.of(buffers, written));
        } else {
            hasOffered = true;
            List<IoBuffer> offered = views.subList(first, Math.min(views.size(), first + MAX_OFFERED));
            this.<List<IoBuffer>>stepOn(next -> writer.submitWritev(offered, next));
        }
    }

    @Override
    void release() {
        views.forEach(IoBuffer::close);
    }
}
