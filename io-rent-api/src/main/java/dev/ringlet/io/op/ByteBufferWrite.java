package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** One write from a {@link ByteBuffer}, whose position shows afterwards what was sent. It returns the count. */
public final class ByteBufferWrite extends Composite<Integer> {
    private final RentStream stream;
    private final ByteBuffer source;
    private final int offered;
    private @Nullable IoBuffer copy;

    public ByteBufferWrite(RentStream stream, ByteBuffer source, int maxBytes, Completion<Integer> completion) {
        super("write", completion);
        this.stream = stream;
        this.source = source;
        offered = Math.min(source.remaining(), maxBytes);
    }

    @Override
    void advance(int moved) {
        if (allocateOrWait(stream, offered, offered) instanceof IoBuffer buffer) {
            copy = buffer.writeBytes(source.slice(source.position(), offered));
            this.<BufResult<IoBuffer>>stepThen(next -> stream.submitWrite(buffer, next), sent -> succeed(sent.count()));
        }
    }

    @Override
    void release() {
        if (copy != null) {
            source.position(Math.min(source.position() + offered - copy.readableBytes(), source.limit()));
            copy.close();
        }
    }
}
