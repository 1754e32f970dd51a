package dev.ringlet.bench.suite

import dev.ringlet.bench.Options
import dev.ringlet.bench.harness.Bursts
import dev.ringlet.bench.harness.Child
import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Machine
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Tournament
import dev.ringlet.bench.harness.Unavailable
import dev.ringlet.bench.harness.foreignCpuSeconds
import dev.ringlet.bench.harness.turn
import dev.ringlet.bench.report.Case
import dev.ringlet.bench.report.Metric
import dev.ringlet.bench.report.Results
import kotlin.reflect.KClass
import kotlin.time.DurationUnit
import kotlin.time.measureTime

internal val BENCHMARKS: List<Benchmark> by lazy {
    listOf(ECHO, SIZES, SINGLE, CHURN, LATENCY, SCALING, IDLE, SCHEDULER, FANOUT, TIMERS, STARVATION, FILES, HTTP) +
        listOf(SERVICE, TLS_ECHO, IDLE_HTTP, OVERLOAD, CALLS)
}

/**
 * A named benchmark and its defaults.
 *
 * @property rows what `--servers` may name
 * @property cases what `--cases` may name
 */
internal class Benchmark(
    val name: String,
    val title: String,
    val columns: List<Metric>,
    val rows: List<String>,
    val defaults: List<String> = rows,
    val cases: List<String> = listOf(),
    val rounds: Int = 31,
    val roundMillis: Int = 250,
    val warmupSeconds: Int = 12,
    val forks: Int = 1,
    val bursts: Bursts = Bursts(),
    val body: Run.() -> Unit,
)

/** One run of a benchmark: its defaults with the flags applied, and the processes that it has started. */
internal class Run(benchmark: Benchmark, val options: Options, val machine: Machine, val results: Results) :
    AutoCloseable {
    val rows = options.servers.filter { it in benchmark.rows }.ifEmpty { benchmark.defaults }
    val cases = options.cases.filter { it in benchmark.cases }.ifEmpty { benchmark.cases }
    val tournament = Tournament(
        options.rounds ?: benchmark.rounds,
        options.roundMillis ?: benchmark.roundMillis,
        options.warmupSeconds ?: benchmark.warmupSeconds,
        benchmark.bursts,
    )
    private val forks = options.forks ?: benchmark.forks
    private val children = ArrayList<Child>()

    fun connections(vararg defaults: Int) = options.connections.ifEmpty { defaults.toList() }

    fun sizes(vararg defaults: Int) = options.sizes.ifEmpty { defaults.toList() }

    /** Each row once for every fork. JVMs differ in what they compile, so one may not speak for its row. */
    fun forkedRows(): List<String> {
        if (forks > 1) results.note("Each row's rounds are shared among $forks JVMs.")
        return rows.flatMap { row -> List(forks) { row } }
    }

    fun start(name: String, placement: Placement, command: List<String>) =
        Child(name, machine.placed(placement, command)).also(children::add)

    /** Starts a JVM that is to be measured, and so gets the user's JVM options. */
    fun startJvm(
        row: String,
        placement: Placement,
        main: KClass<*>,
        args: List<Any>,
        heap: String = "256m",
        ownOptions: List<String> = listOf(),
    ): Child {
        val extra = ownOptions + options.jvmOptions + options.rowJvmOptions.filter { it.first == row }.map { it.second }
        return start(row, placement, machine.java(main, args, extra.map { it.replace("{name}", row) }, heap))
    }

    /** Enters a JVM that makes its own load. */
    fun worker(child: Child): Entrant {
        println("  ${child.name}: pid ${child.pid}, ${child.reply()}")
        return Entrant(child.name, child, turn = child::turn)
    }

    /** Returns null, with a note, if this machine lacks what [block] needs. */
    fun <T> unlessUnavailable(what: String, block: () -> T): T? = try {
        block()
    } catch (e: Unavailable) {
        val note = "Skipped $what: ${e.message}."
        if (note !in results.notes) println("  $note")
        results.note(note)
        null
    }

    fun play(
        name: String,
        entrants: List<Entrant>,
        tournament: Tournament = this.tournament,
        columns: List<Metric> = results.columns,
    ): Case {
        val case = results.case(name, entrants.map { it.name }.distinct(), columns)
        results.note(
            "Medians of ${tournament.rounds} rounds of ${tournament.roundMillis} ms. " +
                "A ratio is the median of the rounds' ratios, with their quartiles.",
        )
        val cold = tournament.warmUp(case, entrants)
        notingNoise(name) { tournament.play(case, entrants) }
        if (cold.isNotEmpty()) results.note("$name: warm-up ran out before ${cold.joinToString()} settled (--warmup).")
        return case
    }

    /** Adds a note if other work used the machine while [measurement] ran. */
    fun notingNoise(name: String, measurement: () -> Unit) {
        val foreignBefore = foreignCpuSeconds()
        val seconds = measureTime(measurement).toDouble(DurationUnit.SECONDS)
        val foreign = (100 * (foreignCpuSeconds() - foreignBefore) / seconds).toInt()
        if (seconds > 1 && foreign > 10) results.note("$name: NOISY, other work took $foreign% of a CPU meanwhile.")
    }

    /** Ends the processes that [block] started, once it is over. */
    fun <T> scoped(block: () -> T): T {
        val earlier = children.size
        try {
            return block()
        } finally {
            closeFrom(earlier)
        }
    }

    // Last first, so that clients go before their servers.
    private fun closeFrom(index: Int) {
        while (children.size > index) children.removeLast().close()
    }

    override fun close() = closeFrom(0)
}

internal fun describe(connections: Int, bytes: Int) = "$connections connection${if (connections == 1) "" else "s"}, " +
    if (bytes % 1024 == 0) "${bytes / 1024} KiB" else "$bytes B"
