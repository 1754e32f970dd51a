package dev.ringlet.http.sim;

import dev.ringlet.io.BufferPool;
import dev.ringlet.io.internal.Background;
import java.lang.reflect.Field;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** Keeps out of a run whatever its seed does not govern: real time, other threads, and what earlier runs have left. */
final class Isolation {
    /** They fix the order of hash sets, and the number of the buffer pool's shards. */
    static final List<String> JVM_OPTIONS =
            List.of("-XX:+UnlockExperimentalVMOptions", "-XX:hashCode=2", "-XX:ActiveProcessorCount=1");

    private Isolation() {}

    /** Locks out the threads that trim the pool, serve its queue, and end a runtime's grace if a loop is blocked. */
    static void withoutBackgroundThreads(Runnable runs) {
        synchronized (field(BufferPool.class, null, "WAITING")) {
            synchronized (field(Background.class, null, "TIMERS")) {
                runs.run();
            }
        }
    }

    static void runAlone(Runnable run) {
        forgetShardsOfEndedLoops();
        // This holds the thread of CompletableFuture's timeouts, which ends a server's stop if a loop is blocked.
        CompletableFuture<Void> over = new CompletableFuture<>();
        CompletableFuture.delayedExecutor(0, TimeUnit.SECONDS, Runnable::run).execute(over::join);
        try {
            run.run();
        } finally {
            over.complete(null);
        }
    }

    /** Their order decides which hole a nearly full pool uses. */
    private static void forgetShardsOfEndedLoops() {
        Object pool = field(BufferPool.class, null, "POOL");
        Collection<?> vacant = (Collection<?>) field(pool.getClass(), pool, "vacant");
        ((Collection<?>) field(pool.getClass(), pool, "all")).removeAll(vacant);
        vacant.clear();
    }

    private static Object field(Class<?> type, Object owner, String name) {
        try {
            Field field = type.getDeclaredField(name);
            field.setAccessible(true);
            return field.get(owner);
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }
}
