package dev.ringlet.bench.micro;

import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** A timer and a socket on a dispatcher that is never out of work. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.SampleTime)
@SuppressWarnings("NullAway.Init")
public class StarvationBenchmark {
    @Param({"default", "ringlet-pinned", "ringlet-ring"})
    public String row;

    private Crowd crowd;

    // For each iteration, so that the crowd does not run during another row's turn.
    @Setup(Level.Iteration)
    public void gather() {
        crowd = new Crowd(row, 10_000);
    }

    @TearDown(Level.Iteration)
    public void disperse() {
        crowd.close();
    }

    @Benchmark
    public void delay() {
        crowd.delayOnce(5);
    }

    @Benchmark
    public void echo() {
        crowd.echoOnce();
    }
}
