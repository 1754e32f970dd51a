package dev.ringlet.loop.op;

import dev.ringlet.io.Completion;
import java.io.IOException;
import java.nio.channels.AsynchronousCloseException;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/**
 * An operation whose work goes on outside the driver: on the blocking pool, or as other operations. A move leaves the
 * work running. A cancel or close asks it to stop, and waits until it has.
 *
 * @param <T> the result
 */
public abstract class OutsideOperation<T extends @Nullable Object> extends IoOperation<T> {
    private final String name;
    private final boolean standalone;
    private boolean aborted;

    /** If the resource is new, it serves this operation alone. */
    protected OutsideOperation(Resource resource, @Nullable Object owner, String name, Completion<T> completion) {
        super(resource, owner, completion);
        this.name = name;
        standalone = resource.state == Resource.State.NEW;
    }

    /** Starts the work, on the loop. Unless this throws, {@link #settle} follows once. */
    protected abstract void begin() throws IOException;

    /** Asks the work to stop. Called on the loop, once at most. */
    protected abstract void abort();

    /** Frees what the work held. It also runs if the work never began. */
    protected void cleanUp() {}

    /** Reports the end of the work, from any thread. A {@link CancellationException} stands for an abort. */
    protected final void settle(@Nullable T result, @Nullable Throwable failure) {
        Runnable end = () -> {
            if (failure == null) {
                succeed(result);
            } else if (aborted && failure instanceof CancellationException) {
                proceed();
            } else {
                fail(failure);
            }
        };
        // Always in a later task, so that begin() and abort() may call this.
        resource.executeLater(end);
    }

    @Override
    public final String name() {
        return name;
    }

    @Override
    protected final boolean issue() throws IOException {
        if (aborted) {
            throw new AsynchronousCloseException();
        }
        begin();
        return await();
    }

    @Override
    protected final boolean stopWaiting() {
        if (isEnding() && !aborted) {
            aborted = true;
            abort();
        }
        return false;
    }

    @Override
    protected final void ended(@Nullable Throwable failure) {
        cleanUp();
        if (standalone) {
            resource.abandon();
        }
    }

    @Override
    protected final Exception refusal() {
        return standalone ? Opening.loopClosed(this) : super.refusal();
    }
}
