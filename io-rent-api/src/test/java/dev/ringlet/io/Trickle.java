package dev.ringlet.io;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.ToIntFunction;

/** A reader and writer with only the required methods. It moves a few bytes a call, and waits or fails on demand. */
final class Trickle implements RentReader, RentWriter {
    final ByteArrayOutputStream written = new ByteArrayOutputStream();
    /** How many more bytes move before calls wait for a cancel, or fail if there is a {@link #failure}. */
    int allowance = Integer.MAX_VALUE;

    IOException failure;
    int calls;
    private final ByteBuffer content;
    private final int step;

    Trickle(String content, int step) {
        this(content.getBytes(UTF_8), step);
    }

    Trickle(byte[] content, int step) {
        this.content = ByteBuffer.wrap(content);
        this.step = step;
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return move(buffer, buffer.viewForRead(), completion, view -> {
            byte[] bytes = new byte[grant(Math.min(content.remaining(), view.capacity()))];
            content.get(bytes);
            view.writeBytes(bytes);
            return bytes.length == 0 ? -1 : bytes.length;
        });
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return move(buffer, buffer.readableView(buffer.readableBytes()), completion, view -> {
            byte[] bytes = view.readBytes(grant(view.capacity()));
            written.writeBytes(bytes);
            return bytes.length;
        });
    }

    private int grant(int wanted) {
        int count = Math.min(wanted, Math.min(step, allowance));
        allowance -= count;
        return count;
    }

    private Operation<BufResult<IoBuffer>> move(
            IoBuffer buffer, IoBuffer view, Completion<BufResult<IoBuffer>> completion, ToIntFunction<IoBuffer> work) {
        calls++;
        if (allowance == 0 && failure == null) {
            var cancelled = new AtomicBoolean();
            return () -> {
                if (!cancelled.getAndSet(true)) {
                    view.close();
                    completion.complete(null, new CancellationException());
                }
            };
        }
        var result = allowance == 0 ? BufResult.failed(buffer, failure) : BufResult.of(buffer, work.applyAsInt(view));
        view.close();
        Completion.deliver(completion, result, null);
        return Operation.finished();
    }
}
