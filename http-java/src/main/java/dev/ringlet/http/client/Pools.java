package dev.ringlet.http.client;

import dev.ringlet.EventLoop;
import dev.ringlet.OrderedCalls;
import dev.ringlet.RingRuntime;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** One client's pools, one for each loop and route. A pool that has become empty is dropped. Any thread may use it. */
public final class Pools {
    private static final int CALLS_BEFORE_SPREADING = 16;

    public final ClientCounters counters = new ClientCounters();
    public final ClientSettings settings;
    final ClientTls tls;

    private final Map<Key, Pool> pools = new ConcurrentHashMap<>();
    private final CompletableFuture<@Nullable Void> closed = new CompletableFuture<>();
    private volatile @Nullable EventLoop home;
    private volatile boolean isClosed;

    private record Key(EventLoop loop, Route route) {}

    public Pools(ClientSettings settings) {
        this.settings = settings;
        tls = new ClientTls(settings.tls);
    }

    /** Returns the calling thread's loop. Other threads share one loop, and so its connections, while calls are few. */
    public EventLoop loop() {
        if (EventLoop.current() instanceof EventLoop current) {
            return current;
        }
        RingRuntime runtime = settings.runtimeOrShared();
        if (counters.callsActive.sum() >= CALLS_BEFORE_SPREADING) {
            return runtime.next();
        }
        EventLoop loop = home;
        if (loop == null || loop.isShutdown()) {
            loop = runtime.next();
            home = loop;
        }
        return loop;
    }

    /** Closes every pool, and returns a future that completes when their connections are gone. */
    public CompletableFuture<@Nullable Void> close() {
        isClosed = true;
        for (Pool pool : pools.values()) {
            if (!new OrderedCalls(pool.loop).run(pool::close)) {
                remove(pool);
            }
        }
        completeIfEmpty();
        return closed;
    }

    /** Call it on the loop. */
    Pool get(EventLoop loop, Route route) throws IOException {
        Key key = new Key(loop, route);
        Pool pool = pools.get(key);
        if (pool == null && !isClosed) {
            pool = new Pool(this, loop, route, Proxying.choose(settings, route));
            pools.put(key, pool);
            // A close on another thread may just have missed it.
            if (isClosed) {
                remove(pool);
            }
        }
        if (pool == null || isClosed) {
            throw new ClosedChannelException();
        }
        return pool;
    }

    void remove(Pool pool) {
        pools.remove(new Key(pool.loop, pool.route), pool);
        completeIfEmpty();
    }

    private void completeIfEmpty() {
        if (isClosed && pools.isEmpty()) {
            closed.complete(null);
        }
    }
}
