package dev.ringlet.bench.micro

import dev.ringlet.bench.harness.Protocol
import dev.ringlet.bench.harness.Turn
import org.openjdk.jmh.annotations.Mode
import org.openjdk.jmh.infra.BenchmarkParams
import org.openjdk.jmh.infra.IterationParams
import org.openjdk.jmh.profile.InternalProfiler
import org.openjdk.jmh.results.IterationResult
import org.openjdk.jmh.results.Result
import org.openjdk.jmh.runner.Runner
import org.openjdk.jmh.runner.format.OutputFormatFactory
import org.openjdk.jmh.runner.options.OptionsBuilder
import org.openjdk.jmh.runner.options.TimeValue
import org.openjdk.jmh.runner.options.VerboseMode
import java.util.concurrent.ConcurrentLinkedQueue
import java.util.concurrent.TimeUnit
import java.util.regex.Pattern

/**
 * A process that runs one JMH benchmark for one row, an iteration per turn. It stands in for JMH's own fork, because
 * forks run one after another, and so cannot share the machine's slow spells.
 */
internal object JmhWorker {
    @JvmStatic
    fun main(args: Array<String>) = Protocol.runChild {
        val (method, row, millis) = args
        System.setProperty("jmh.ignoreLock", "true")
        val options = OptionsBuilder()
            .include(Pattern.quote(method) + "$")
            .param("row", row)
            .forks(0)
            .mode(Mode.AverageTime)
            .timeUnit(TimeUnit.NANOSECONDS)
            .warmupIterations(0)
            .measurementIterations(1_000_000)
            .measurementTime(TimeValue.milliseconds(millis.toLong()))
            .syncIterations(false)
            .shouldFailOnError(true)
            .addProfiler(TurnGate::class.java)
            .build()
        Protocol.reply("ready")
        Runner(options, OutputFormatFactory.createFormatInstance(System.err, VerboseMode.SILENT)).run()
    }
}

/** Holds each iteration back until the harness asks for it, and replies with its score. */
internal class TurnGate : InternalProfiler {
    override fun getDescription() = "Takes turns with other processes"

    override fun beforeIteration(benchmark: BenchmarkParams, iteration: IterationParams) {
        Protocol.nextCommand()
        latencies = ConcurrentLinkedQueue()
    }

    override fun afterIteration(
        benchmark: BenchmarkParams,
        iteration: IterationParams,
        result: IterationResult?,
    ): Collection<Result<*>> {
        // A failed iteration has no result, and JMH is about to throw its cause.
        if (result != null && result.rawPrimaryResults.isNotEmpty()) {
            val count = result.metadata.measuredOps
            val nanos = (result.primaryResult.score * count).toLong()
            Protocol.reply(Turn(count, nanos, latencies = latencies.orEmpty().toList()))
        }
        return listOf()
    }

    companion object {
        @Volatile
        private var latencies: ConcurrentLinkedQueue<Long>? = null

        /** Adds to this turn's latencies. Under JMH's own launcher it does nothing. */
        fun record(nanos: Long) {
            latencies?.add(nanos)
        }
    }
}
