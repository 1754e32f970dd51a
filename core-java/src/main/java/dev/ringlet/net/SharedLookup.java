package dev.ringlet.net;

import dev.ringlet.io.Completion;
import dev.ringlet.threads.CallQueue;
import dev.ringlet.threads.PoolTask;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One call of a resolver, which serves all of a runtime who want that name meanwhile. So a slow name holds one thread of the
 * blocking pool, however many wait for it. Thread-safe.
 */
final class SharedLookup extends PoolTask {
    // Its lock also guards the waiters.
    private static final Map<Key, SharedLookup> UNFINISHED = new HashMap<>();

    private record Key(CallQueue queue, Resolver resolver, String host) {}

    private final Key key;
    private final Set<Completion<List<InetAddress>>> waiters = new LinkedHashSet<>();

    private SharedLookup(Key key) {
        this.key = key;
    }

    /** The waiter is called on a thread of the pool. It throws {@code RejectedExecutionException} if the queue is full. */
    static SharedLookup join(CallQueue queue, Resolver resolver, String host, Completion<List<InetAddress>> waiter) {
        Key key = new Key(queue, resolver, host);
        synchronized (UNFINISHED) {
            SharedLookup lookup = UNFINISHED.get(key);
            if (lookup == null) {
                lookup = new SharedLookup(key);
                queue.submit(lookup);
                UNFINISHED.put(key, lookup);
            }
            lookup.waiters.add(waiter);
            return lookup;
        }
    }

    /** Returns false if the waiter is being called. A lookup that has begun cannot be interrupted, and goes on. */
    boolean leave(Completion<List<InetAddress>> waiter) {
        synchronized (UNFINISHED) {
            if (UNFINISHED.get(key) != this || !waiters.remove(waiter)) {
                return false;
            }
            if (waiters.isEmpty() && key.queue.remove(this)) {
                UNFINISHED.remove(key);
            }
            return true;
        }
    }

    @Override
    protected void perform() {
        List<InetAddress> found;
        try {
            found = List.copyOf(key.resolver.resolve(key.host));
            if (found.isEmpty()) {
                throw new UnknownHostException(key.host + ": the resolver found no address");
            }
        } catch (Throwable failure) {
            finish(null, failure);
            return;
        }
        finish(found, null);
    }

    private void finish(@Nullable List<InetAddress> found, @Nullable Throwable failure) {
        synchronized (UNFINISHED) {
            UNFINISHED.remove(key, this);
        }
        waiters.forEach(waiter -> waiter.complete(found, failure));
    }
}
