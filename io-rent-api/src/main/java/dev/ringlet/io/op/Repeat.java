package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentWriter;
import dev.ringlet.io.internal.Settings;
import java.io.EOFException;
import java.io.IOException;
import java.util.function.BiFunction;

/** Repeats a single read or write on a view until the view is full or drained. */
public final class Repeat extends Composite<BufResult<IoBuffer>> {
    private final BiFunction<IoBuffer, Completion<BufResult<IoBuffer>>, Operation<?>> submit;
    private final IoBuffer buffer;
    private final IoBuffer view;
    private int done;

    private Repeat(
            String name,
            BiFunction<IoBuffer, Completion<BufResult<IoBuffer>>, Operation<?>> submit,
            IoBuffer buffer,
            IoBuffer view,
            Completion<BufResult<IoBuffer>> completion) {
        super(name, completion);
        this.submit = submit;
        this.buffer = buffer;
        this.view = view;
    }

    public static Operation<BufResult<IoBuffer>> readExact(
            RentReader reader, IoBuffer buffer, int byteCount, Completion<BufResult<IoBuffer>> completion) {
        Settings.checkRange("byteCount for this buffer", byteCount, 0, buffer.writableBytes());
        return new Repeat(
                        "readExact",
                        reader::submitRead,
                        buffer,
                        buffer.writableView(byteCount, "readExact"),
                        completion)
                .begin();
    }

    public static Operation<BufResult<IoBuffer>> writeAll(
            RentWriter writer, IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        IoBuffer view = buffer.readableView(buffer.readableBytes(), "writeAll");
        return new Repeat("writeAll", writer::submitWrite, buffer, view, completion).begin();
    }

    @Override
    void advance(int moved) throws IOException {
        if (moved < 0) {
            throw new EOFException("readExact: the stream ended after " + done + " of " + view.capacity() + " bytes");
        }
        done += moved;
        if (done == view.capacity()) {
            succeed(BufResult.of(buffer, done));
        } else {
            step(next -> submit.apply(view, next));
        }
    }

    @Override
    void release() {
        view.close();
    }
}
