package dev.ringlet.loop.op;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import java.io.IOException;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * An operation that opens its resource. If it fails the descriptor is closed, and so is a result that is given back.
 *
 * @param <T> the public object around the resource
 */
public abstract class Opening<T extends AsyncCloseable> extends IoOperation<T> {
    private final String name;

    /** Opens without waiting, on the loop. */
    public interface Opener<T> {
        T open(Resource resource) throws IOException;
    }

    protected Opening(Loop loop, String name, Object subject, Completion<T> completion) {
        super(new Resource(loop, subject), null, completion);
        this.name = name;
    }

    /** Submits an opening that needs no request. */
    public static <T extends AsyncCloseable> Operation<T> submit(
            Loop loop, String name, Object subject, Opener<T> opener, Completion<T> completion) {
        return new Opening<T>(loop, name, subject, completion) {
            @Override
            protected boolean issue() throws IOException {
                return succeed(opener.open(resource));
            }
        }.submit();
    }

    public static RejectedExecutionException loopClosed(IoOperation<?> operation) {
        return new RejectedExecutionException(operation + ": the event loop is closed");
    }

    @Override
    public final String name() {
        return name;
    }

    @Override
    protected final void ended(@Nullable Throwable failure) {
        if (failure != null) {
            resource.abandon();
        }
    }

    @Override
    protected final Exception refusal() {
        return loopClosed(this);
    }

    @Override
    public final void giveBack(T result) {
        result.submitClose((_, _) -> {});
    }
}
