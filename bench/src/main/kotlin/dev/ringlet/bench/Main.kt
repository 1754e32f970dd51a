package dev.ringlet.bench

import dev.ringlet.bench.harness.BenchFailure
import dev.ringlet.bench.harness.Machine
import dev.ringlet.bench.report.Results
import dev.ringlet.bench.report.markdown
import dev.ringlet.bench.report.writeTo
import dev.ringlet.bench.suite.BENCHMARKS
import dev.ringlet.bench.suite.Benchmark
import dev.ringlet.bench.suite.Run
import picocli.CommandLine
import java.io.IOException
import kotlin.io.path.createDirectories
import kotlin.system.exitProcess
import kotlin.time.TimeSource

/** The command line of the benchmarks. */
public object Main {
    /** Exits with 0 whether or not the targets were met, 1 if a benchmark broke, and 2 for bad arguments. */
    @JvmStatic
    public fun main(args: Array<String>) {
        exitProcess(execute(args.toList()))
    }

    internal fun execute(args: List<String>): Int {
        val options = Options()
        val parser = CommandLine(options).setUsageHelpWidth(110)
        val chosen = try {
            parser.parseArgs(*args.toTypedArray())
            if (options.help) {
                println(parser.usageMessage + "\nBenchmarks, with their default rows:")
                BENCHMARKS.forEach { println("  ${it.name.padEnd(11)}${it.title}\n${" ".repeat(15)}${it.defaults}") }
                return 0
            }
            options.validate()
            choose(options)
        } catch (e: CommandLine.ParameterException) {
            return refuse(e)
        } catch (e: IllegalArgumentException) {
            return refuse(e)
        } catch (e: IOException) {
            return refuse(BenchFailure("cannot use --out ${options.out}: $e"))
        }
        return Machine(options).use { machine -> chosen.maxOf { if (run(it, options, machine)) 0 else 1 } }
    }

    private fun refuse(reason: Exception): Int {
        System.err.println("bench: ${reason.message}\nSee ./run bench --help")
        return 2
    }

    private fun choose(options: Options): List<Benchmark> {
        val names = options.names.ifEmpty { BENCHMARKS.map { it.name } }
        requireKnown("benchmark", names, BENCHMARKS.map { it.name })
        val named = names.distinct().map { name -> BENCHMARKS.first { it.name == name } }
        requireKnown("row", options.servers + options.rowJvmOptions.map { it.first }, named.flatMap { it.rows })
        requireKnown("case", options.cases, named.flatMap { it.cases })
        options.out.createDirectories()
        return named.filter { options.servers.isEmpty() || it.rows.any(options.servers::contains) }
    }

    private fun run(benchmark: Benchmark, options: Options, machine: Machine): Boolean {
        println("\n== ${benchmark.name}: ${benchmark.title}")
        val began = TimeSource.Monotonic.markNow()
        val results = Results(benchmark.name, benchmark.title, benchmark.columns)
        machine.description.forEach(results::note)
        if (options.jvmOptions.isNotEmpty()) results.note("Extra JVM options: ${options.jvmOptions}.")
        if (options.rowJvmOptions.isNotEmpty()) results.note("Extra JVM options by row: ${options.rowJvmOptions}.")
        var whole = true
        try {
            Run(benchmark, options, machine, results).use(benchmark.body)
        } catch (e: BenchFailure) {
            System.err.println("bench: ${benchmark.name} failed: ${e.message}")
            results.note("INCOMPLETE: ${e.message}")
            whole = false
        }
        println("\n" + results.markdown())
        results.writeTo(options.out)
        println(
            "Took ${began.elapsedNow().inWholeSeconds} s. Wrote ${options.out.resolve(benchmark.name)}.{md,csv,svg}",
        )
        return whole
    }
}
