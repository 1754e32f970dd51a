package dev.ringlet.fs;

import dev.ringlet.io.Completion;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.IoOperation;
import dev.ringlet.loop.op.Opening;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * Several steps on a path that take one trip to the blocking pool together. A cancel or the close of the loop stops them at
 * the next {@link #checkWanted}.
 *
 * @param <T> the result
 */
abstract class PoolWork<T extends @Nullable Object> extends IoOperation<T> {
    /** The JDK copies each read or write of the heap through native memory of its size, which the thread then keeps. */
    static final int PIECE_BYTES = 256 * 1024;

    final Path path;
    private @Nullable T result;

    PoolWork(Loop loop, Path path, Completion<T> completion) {
        super(new Resource(loop, RingFiles.checkPath(path)), null, completion);
        this.path = path;
    }

    /** Runs on the pool. */
    abstract T work() throws IOException;

    final void checkWanted() throws IOException {
        if (isEnding()) {
            throw new Stopped();
        }
    }

    @Override
    protected final boolean issue() {
        resource.loop().driver().files().offload(this, () -> {
            try {
                result = work();
                return 1;
            } catch (Stopped stopped) {
                return 0;
            }
        });
        return true;
    }

    @Override
    protected final void counted(int isDone) {
        if (isDone == 0) {
            proceed();
        } else {
            succeed(result);
        }
    }

    @Override
    protected final void ended(@Nullable Throwable failure) {
        resource.abandon();
    }

    @Override
    protected final Exception refusal() {
        return Opening.loopClosed(this);
    }

    private static final class Stopped extends InterruptedIOException {
        private static final long serialVersionUID = 1L;
    }
}
