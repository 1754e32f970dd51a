package dev.ringlet.net;

import dev.ringlet.io.Completion;
import dev.ringlet.loop.op.IoOperation;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/** One wait for a stream to close. It stays pending until the close ends it, as it does every operation. */
final class AwaitClose extends IoOperation<@Nullable Void> {
    AwaitClose(SocketStream<?> stream, Completion<@Nullable Void> completion) {
        super(
                stream.resource,
                stream,
                (_, failure) -> completion.complete(null, failure instanceof ClosedChannelException ? null : failure));
    }

    @Override
    public String name() {
        return "awaitClose";
    }

    @Override
    protected boolean issue() {
        return await();
    }
}
