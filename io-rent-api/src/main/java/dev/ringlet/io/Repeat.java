package dev.ringlet.io;

import dev.ringlet.io.internal.Settings;
import dev.ringlet.io.internal.Steps;
import java.io.EOFException;
import java.io.IOException;
import java.util.concurrent.CancellationException;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** Repeats a single read or write on a view until the view is full or drained. */
final class Repeat implements Operation<BufResult<IoBuffer>> {
    private final BiFunction<IoBuffer, Completion<BufResult<IoBuffer>>, Operation<?>> step;
    private final IoBuffer buffer;
    private final IoBuffer view;
    private final Completion<BufResult<IoBuffer>> completion;
    private final Steps steps = new Steps();
    private int done;

    private Repeat(
            BiFunction<IoBuffer, Completion<BufResult<IoBuffer>>, Operation<?>> step,
            IoBuffer buffer,
            IoBuffer view,
            Completion<BufResult<IoBuffer>> completion) {
        this.step = step;
        this.buffer = buffer;
        this.view = view;
        this.completion = completion;
    }

    static Repeat readExact(
            RentReader reader, IoBuffer buffer, int byteCount, Completion<BufResult<IoBuffer>> completion) {
        Settings.checkRange("byteCount for this buffer", byteCount, 0, buffer.writableBytes());
        return new Repeat(reader::submitRead, buffer, buffer.writableView(byteCount, "readExact"), completion).begin();
    }

    static Repeat writeAll(RentWriter writer, IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        IoBuffer view = buffer.readableView(buffer.readableBytes(), "writeAll");
        return new Repeat(writer::submitWrite, buffer, view, completion).begin();
    }

    @Override
    public void cancel() {
        steps.cancel();
    }

    private Repeat begin() {
        if (view.capacity() == 0) {
            view.close();
            Completion.deliver(completion, BufResult.of(buffer, 0), null);
            return this;
        }
        try {
            next();
            return this;
        } catch (RuntimeException e) {
            view.close();
            throw e;
        }
    }

    private void next() {
        steps.start(() -> step.apply(view, (result, failure) -> stepped(result, failure))::cancel);
    }

    private void stepped(@Nullable BufResult<IoBuffer> result, @Nullable Throwable stepFailure) {
        Throwable failure = stepFailure;
        try {
            if (result != null && !advance(result)) {
                next();
                return;
            }
        } catch (IOException | RuntimeException e) {
            failure = e;
        }
        // Already closed if this is a completion's own exception, thrown through a step that finished at once.
        if (!view.isClosed()) {
            view.close();
            completion.complete(failure == null ? BufResult.of(buffer, done) : null, failure);
        } else if (failure instanceof RuntimeException thrown) {
            throw thrown;
        }
    }

    private boolean advance(BufResult<IoBuffer> result) throws IOException {
        if (result.isEof()) {
            throw new EOFException("readExact: the stream ended after " + done + " of " + view.capacity() + " bytes");
        }
        done += result.count();
        if (done < view.capacity() && steps.isCancelled()) {
            throw new CancellationException("cancelled after " + done + " of " + view.capacity() + " bytes");
        }
        return done == view.capacity();
    }
}
