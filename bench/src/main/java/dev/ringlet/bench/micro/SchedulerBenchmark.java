package dev.ringlet.bench.micro;

import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** The same coroutine workloads on each dispatcher. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init")
public class SchedulerBenchmark {
    private static final int YIELDS = 1_000_000;
    private static final int BATCH = 100_000;
    private static final int JOBS = 64;

    @Param({"bare-queue", "default", "ringlet-pinned", "ringlet-ring"})
    public String row;

    private Workloads workloads;

    @Setup
    public void chooseDispatcher() {
        workloads = new Workloads(row);
    }

    @Benchmark
    @OperationsPerInvocation(YIELDS)
    public void yieldWork() {
        workloads.yields(YIELDS);
    }

    @Benchmark
    @OperationsPerInvocation(BATCH)
    public void launchWork() {
        workloads.launches(BATCH / 1000);
    }

    @Benchmark
    @OperationsPerInvocation(BATCH)
    public void channelWork() {
        workloads.pingPongs(BATCH);
    }

    @Benchmark
    @OperationsPerInvocation(BATCH)
    public void timeoutWork() {
        workloads.timeouts(BATCH);
    }

    @Benchmark
    @OperationsPerInvocation(JOBS)
    public void fanOut() {
        workloads.fanOut(JOBS);
    }
}
