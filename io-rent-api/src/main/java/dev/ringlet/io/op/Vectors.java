package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentWriter;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.UnaryOperator;

/** Vectored I/O for a reader or writer that has none: it lends every buffer and moves bytes of the first it can. */
public final class Vectors {
    private Vectors() {}

    public static Operation<BufResult<List<IoBuffer>>> readFirst(
            RentReader reader, List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        if (buffers.stream().allMatch(buffer -> buffer.writableBytes() == 0)) {
            throw new IllegalArgumentException("cannot start readv: every buffer is full");
        }
        return onFirst(
                "readv", buffers, b -> b.writableView(b.writableBytes(), "readv"), reader::submitRead, completion);
    }

    public static Operation<BufResult<List<IoBuffer>>> writeFirst(
            RentWriter writer, List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        if (buffers.stream().allMatch(buffer -> buffer.readableBytes() == 0)) {
            Completion.deliver(completion, BufResult.of(buffers, 0), null);
            return Operation.finished();
        }
        return onFirst(
                "writev", buffers, b -> b.readableView(b.readableBytes(), "writev"), writer::submitWrite, completion);
    }

    /** Lends every buffer to a view of its readable bytes, or none if one is not owned or they hold too much. */
    public static List<IoBuffer> readableViews(List<IoBuffer> buffers, String operation, int maxBytes) {
        List<IoBuffer> views = new ArrayList<>(buffers.size());
        try {
            long total = 0;
            for (IoBuffer buffer : buffers) {
                views.add(buffer.readableView(buffer.readableBytes(), operation));
                total += views.getLast().capacity();
            }
            if (total > maxBytes) {
                throw new IllegalArgumentException(
                        "cannot start " + operation + ": " + total + " bytes are more than the limit of " + maxBytes);
            }
            return views;
        } catch (RuntimeException | Error e) {
            views.forEach(IoBuffer::close);
            throw e;
        }
    }

    private static Operation<BufResult<List<IoBuffer>>> onFirst(
            String name,
            List<IoBuffer> buffers,
            UnaryOperator<IoBuffer> borrow,
            BiFunction<IoBuffer, Completion<BufResult<IoBuffer>>, Operation<?>> submit,
            Completion<BufResult<List<IoBuffer>>> completion) {
        List<IoBuffer> views = new ArrayList<>();
        try {
            buffers.forEach(buffer -> views.add(borrow.apply(buffer)));
            IoBuffer first = views.stream()
                    .filter(view -> view.capacity() > 0)
                    .findFirst()
                    .orElseThrow();
            Operation<?> inner = submit.apply(first, (result, failure) -> {
                views.forEach(IoBuffer::close);
                completion.complete(result == null ? null : widen(result, buffers), failure);
            });
            return Operation.of(name, inner::cancel);
        } catch (RuntimeException | Error e) {
            views.forEach(IoBuffer::close);
            throw e;
        }
    }

    private static BufResult<List<IoBuffer>> widen(BufResult<IoBuffer> result, List<IoBuffer> buffers) {
        try {
            return BufResult.of(buffers, result.count());
        } catch (IOException e) {
            return BufResult.failed(buffers, e);
        }
    }
}
