package dev.ringlet.bench.micro;

import dev.ringlet.RingRuntime;
import java.util.SplittableRandom;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/**
 * Inserts and cancels timers among others that stay pending, through {@link ScheduledExecutorService} and on the
 * executor's own thread. All deadlines are drawn from one range.
 */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init")
public class TimerBenchmark {
    private static final int BATCH = 200_000;
    private static final int RECENT = 256;
    private static final long HOUR_MILLIS = TimeUnit.HOURS.toMillis(1);

    @Param({"ringlet-1k", "ringlet-30k", "ringlet-1m", "stpe-1k", "stpe-30k", "stpe-1m"})
    public String row;

    private final SplittableRandom random = new SplittableRandom(1);
    private Future<?>[] timers;
    private int next;
    private ScheduledExecutorService executor;

    @Setup
    public void fill() throws ExecutionException, InterruptedException {
        executor = row.startsWith("ringlet") ? RingRuntime.shared().next() : threadPool();
        int pending = Integer.parseInt(
                row.substring(row.indexOf('-') + 1).replace("k", "000").replace("m", "000000"));
        timers = new Future<?>[pending];
        // In short tasks, or the loop's watchdog would report a stall.
        for (int filled = 0; filled < pending; filled += 1000) {
            executor.submit(() -> {
                        for (int i = 0; i < 1000; i++) {
                            timers[next++] = insert();
                        }
                    })
                    .get();
        }
        next = 0;
    }

    private static ScheduledExecutorService threadPool() {
        var pool =
                new ScheduledThreadPoolExecutor(1, Thread.ofPlatform().daemon().factory());
        // Otherwise a cancelled timer stays queued until its deadline, and the heap runs out.
        pool.setRemoveOnCancelPolicy(true);
        return pool;
    }

    /** Like timeouts round quick work: a timer is cancelled 256 insertions after its own. */
    @Benchmark
    @OperationsPerInvocation(BATCH)
    public void recent() throws ExecutionException, InterruptedException {
        replace(RECENT);
    }

    /** Like idle timeouts: each timer outlives as many insertions as there are timers. */
    @Benchmark
    @OperationsPerInvocation(BATCH)
    public void oldest() throws ExecutionException, InterruptedException {
        replace(timers.length);
    }

    private void replace(int lifetime) throws ExecutionException, InterruptedException {
        executor.submit(() -> {
                    Future<?>[] all = timers;
                    int index = next;
                    for (int i = 0; i < BATCH; i++) {
                        if (!all[index].cancel(false)) {
                            throw new IllegalStateException("a timer was no longer pending");
                        }
                        all[index] = insert();
                        index = index + 1 == lifetime ? 0 : index + 1;
                    }
                    next = index;
                })
                .get();
    }

    private Future<?> insert() {
        // A power of two, since any other bound costs a division that would blur both rows.
        return executor.schedule(() -> {}, HOUR_MILLIS + random.nextInt(1 << 22), TimeUnit.MILLISECONDS);
    }
}
