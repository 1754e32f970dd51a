package dev.ringlet.loop.op;

import dev.ringlet.io.Completion;
import java.io.IOException;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Takes the next item of a feed. The result is null if the feed is exhausted.
 *
 * @param <T> the item
 */
public class Take<T> extends IoOperation<@Nullable T> {
    private final String name;
    private final Supplier<Feed<T>> source;
    private volatile @Nullable Feed<T> feed;

    /** The feed is looked up on the loop. */
    public Take(
            Resource resource,
            Object owner,
            String name,
            Supplier<Feed<T>> source,
            Completion<@Nullable T> completion) {
        super(resource, owner, completion);
        this.name = name;
        this.source = source;
    }

    @Override
    public final String name() {
        return name;
    }

    @Override
    protected final boolean issue() throws IOException {
        Feed<T> from = source.get();
        feed = from;
        T item = from.poll();
        if (item != null) {
            return handOver(item);
        } else if (from.isExhausted()) {
            return succeed(null);
        }
        await();
        from.awaitItem(this);
        return false;
    }

    @Override
    protected final boolean stopWaiting() {
        Objects.requireNonNull(feed).stopAwaiting(this);
        return true;
    }

    @Override
    public final void giveBack(@Nullable T result) {
        if (result != null) {
            Objects.requireNonNull(feed).giveBack(result);
        }
    }
}
