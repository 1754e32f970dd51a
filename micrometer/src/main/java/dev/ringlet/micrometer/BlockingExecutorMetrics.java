package dev.ringlet.micrometer;

import dev.ringlet.BlockingExecutor;
import dev.ringlet.BlockingPoolSnapshot;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.binder.MeterBinder;
import java.util.Objects;
import java.util.function.Function;

/** The meters of a blocking executor, under {@code ringlet.executor}, with its name as the tag {@code name}. */
public final class BlockingExecutorMetrics implements MeterBinder {
    private final BlockingExecutor executor;

    /** The meters do not keep the executor from being collected. */
    public BlockingExecutorMetrics(BlockingExecutor executor) {
        this.executor = Objects.requireNonNull(executor, "executor");
    }

    @Override
    public void bindTo(MeterRegistry registry) {
        var meters = new Meters<>(registry, executor, "executor", Tags.of("name", executor.name()));
        addCalls(meters, BlockingExecutor::snapshot)
                .gauge("parallelism", "How many calls may run at once", BlockingExecutor::parallelism);
    }

    static <T> Meters<T> addCalls(Meters<T> meters, Function<T, BlockingPoolSnapshot> snapshot) {
        return meters.gauge(
                        "running",
                        "Blocking calls that are running, each on a thread",
                        it -> snapshot.apply(it).running())
                .gauge(
                        "waiting",
                        "Blocking calls that wait for a thread",
                        it -> snapshot.apply(it).waiting())
                .counter(
                        "completed",
                        "Blocking calls that have ended",
                        it -> snapshot.apply(it).completed())
                .counter(
                        "refused",
                        "Blocking calls that were refused",
                        it -> snapshot.apply(it).refused())
                .timer(
                        "wait",
                        "How long blocking calls waited for a thread",
                        it -> started(snapshot.apply(it)),
                        it -> snapshot.apply(it).waitedNanos());
    }

    private static long started(BlockingPoolSnapshot calls) {
        return calls.completed() + calls.running();
    }
}
