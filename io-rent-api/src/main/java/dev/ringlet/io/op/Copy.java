package dev.ringlet.io.op;

import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentWriter;
import java.util.Objects;

/** Copies a reader to a writer through the caller's buffer, which so always holds what was read and is unsent. */
public final class Copy extends Composite<Long> {
    private final RentReader source;
    private final RentWriter sink;
    private final IoBuffer buffer;
    private boolean writing;
    private long written;

    public Copy(RentReader source, RentWriter sink, IoBuffer buffer, Completion<Long> completion) {
        super("copyTo", completion);
        this.source = source;
        this.sink = Objects.requireNonNull(sink, "sink");
        this.buffer = buffer;
    }

    @Override
    void advance(int moved) {
        if (moved < 0) {
            succeed(written);
            return;
        }
        written += writing ? moved : 0;
        writing = buffer.readableBytes() > 0;
        step(next -> writing ? sink.submitWrite(buffer, next) : source.submitRead(buffer, next));
    }
}
