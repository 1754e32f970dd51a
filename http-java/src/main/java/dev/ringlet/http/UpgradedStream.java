package dev.ringlet.http;

import dev.ringlet.OrderedCalls;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/**
 * A connection after a change of protocol, starting with the bytes that came behind the request. Any thread may use it.
 * Its directions end apart, and only its writes have a timeout. Closing it sends what has been written, and ends the
 * exchange.
 */
public final class UpgradedStream implements RentStream {
    private final BodyReader input;
    private final BodyWriter output;
    private final OrderedCalls calls;
    private final Runnable onClose;

    UpgradedStream(BodyReader input, BodyWriter output, OrderedCalls calls, Runnable onClose) {
        this.input = input;
        this.output = output;
        this.calls = calls;
        this.onClose = onClose;
    }

    /** Returns the incoming direction, which can also read into arrays. */
    public BodyReader input() {
        return input;
    }

    /** Returns the outgoing direction, which can also write arrays. Ending it shuts the output down. */
    public BodyWriter output() {
        return output;
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return input.submitRead(buffer, completion);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return output.submitWrite(buffer, completion);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return output.submitWriteAll(buffer, completion);
    }

    @Override
    public Operation<@Nullable Void> submitShutdownOutput(Completion<@Nullable Void> completion) {
        return output.submitEnd(null, completion);
    }

    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        boolean isTaken = calls.run(() -> {
            input.inside.close(new ClosedChannelException());
            output.inside.close(new ClosedChannelException());
            onClose.run();
            Completion.<@Nullable Void>deliver(completion, null, null);
        });
        if (!isTaken) {
            completion.complete(null, null);
        }
        return Operation.<@Nullable Void>finished();
    }
}
