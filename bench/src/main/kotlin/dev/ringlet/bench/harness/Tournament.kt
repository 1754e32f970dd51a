package dev.ringlet.bench.harness

import dev.ringlet.bench.report.Case
import dev.ringlet.bench.report.Metric
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.runBlocking
import org.HdrHistogram.Histogram
import java.util.concurrent.ConcurrentHashMap
import kotlin.random.Random

/**
 * One row of a table.
 *
 * @property subject the process whose CPU time counts, if it lasts from turn to turn
 * @property allocatedBytes reads how much heap the subject has ever allocated
 * @property ownSyscalls reads how many system calls the subject has counted itself
 */
internal class Entrant(
    val name: String,
    val subject: Child?,
    val allocatedBytes: (() -> Long)? = null,
    val ownSyscalls: (() -> Long)? = null,
    val turn: (millis: Int) -> Turn,
)

internal fun Child.turn(millis: Int) = Turn.parse(ask("run $millis"))

private const val CALM_BURSTS = 3

/**
 * The turns of a warm-up.
 *
 * @property calmShare the share of a burst's length for which the compiler may work and still count as quiet
 * @property calmAtFirst the calm bursts in a row that a process needs in its first case, when all of its code is cold
 * @property together whether rows warm up side by side and keep every CPU busy, which suits only rows that are not pinned
 */
internal class Bursts(
    val millis: Int = 250,
    val calmShare: Double = 0.04,
    val calmAtFirst: Int = CALM_BURSTS,
    val together: Boolean = false,
)

/** Lets rows take short turns, so that a slow spell of the machine falls on all of them. */
internal class Tournament(
    val rounds: Int,
    val roundMillis: Int,
    val warmupSeconds: Int,
    private val bursts: Bursts = Bursts(),
) {
    private val warmedBefore = ConcurrentHashMap.newKeySet<Child>()

    /** Returns the rows whose warm-up ran out of time. */
    fun warmUp(case: Case, entrants: List<Entrant>): List<String> {
        print("${case.name}: warming")
        val atOnce = if (bursts.together) Runtime.getRuntime().availableProcessors() + 1 else 1
        val cold = runBlocking(Dispatchers.IO.limitedParallelism(atOnce)) {
            entrants.map { async { it.name.takeUnless { _ -> warmUp(it) } } }.awaitAll()
        }
        return cold.filterNotNull().distinct().also { println() }
    }

    /** Entrants of one name are one row, and take its turns in rotation. */
    fun play(case: Case, entrants: List<Entrant>) {
        print("${case.name}: $rounds rounds ")
        val pooled = HashMap<String, Histogram>()
        // Shuffled, so that no row always inherits the caches and clean-up of the same neighbour.
        val order = Random(1)
        val rows = entrants.groupBy { it.name }.values
        repeat(rounds) { round ->
            for (entrant in rows.map { it[round % it.size] }.shuffled(order)) {
                val latencies = measure(entrant, case).latencies
                if (latencies.isEmpty()) continue
                val histogram = Histogram(3).apply { latencies.forEach { recordValue(maxOf(it, 0)) } }
                case.record(entrant.name, Metric.ROUND_P99, histogram.getValueAtPercentile(99.0) / 1e3)
                pooled.getOrPut(entrant.name) { Histogram(3) }.add(histogram)
            }
            print('.')
        }
        println()
        for ((name, histogram) in pooled) {
            PERCENTILES.forEach { (metric, at) -> case.record(name, metric, histogram.getValueAtPercentile(at) / 1e3) }
        }
    }

    private fun measure(entrant: Entrant, case: Case): Turn {
        fun record(metric: Metric, value: Double) = case.record(entrant.name, metric, value)
        val subject = entrant.subject
        val heapBefore = entrant.allocatedBytes?.invoke() ?: 0
        val syscallsBefore = entrant.ownSyscalls?.invoke() ?: 0
        val compilerBefore = subject?.compilerNanos() ?: 0
        val switchesBefore = subject?.takeIf { Metric.SWITCHES in case.columns }?.switchesByThread()
        val cpuBefore = subject?.cpuNanos() ?: 0
        val turn = entrant.turn(roundMillis)
        if (turn.count == 0L) throw BenchFailure("${entrant.name} finished nothing in a turn")
        if (subject != null) {
            val wholeCpu = subject.cpuNanos() - cpuBefore
            val cpu = (turn.cpuNanos ?: wholeCpu).toDouble()
            if (switchesBefore != null) {
                val switches = subject.switchesByThread().entries.sumOf {
                    maxOf(it.value - (switchesBefore[it.key] ?: 0), 0)
                }
                // Reading them takes too long to do inside a turn, so its counted part gets its share by CPU time.
                record(Metric.SWITCHES, switches * cpu / wholeCpu / turn.count)
            }
            record(Metric.CPU, cpu / 1e3 / turn.count)
            if (Metric.CPU_NANOS in case.columns) record(Metric.CPU_NANOS, cpu / turn.count)
            record(Metric.BUSY, 100 * cpu / turn.nanos)
            record(Metric.JIT, 100 * (subject.compilerNanos() - compilerBefore) / cpu)
        }
        entrant.allocatedBytes?.let { record(Metric.HEAP, (it() - heapBefore).toDouble() / turn.count) }
        entrant.ownSyscalls?.let { record(Metric.OWN_SYSCALLS, (it() - syscallsBefore).toDouble() / turn.count) }
        record(Metric.RATE, turn.rate)
        record(Metric.NANOS, 1e9 / turn.rate)
        if (Metric.CLIENT_IDLE in case.columns) record(Metric.CLIENT_IDLE, 100.0 * turn.idleNanos / turn.nanos)
        return turn
    }

    /**
     * A JVM on one busy CPU starves its own compiler, so each burst is followed by a gap that lasts while it compiles.
     * The row is warm after some bursts in a row that neither kept the compiler busy nor set a clear record.
     */
    fun warmUp(entrant: Entrant): Boolean {
        val subject = entrant.subject
        if (subject == null || warmupSeconds == 0) return true
        print(" ${entrant.name}")
        val deadline = System.nanoTime() + warmupSeconds * 1_000_000_000L
        val needed = if (warmedBefore.add(subject)) bursts.calmAtFirst else CALM_BURSTS
        var best = 0.0
        var calmBursts = 0
        while (calmBursts < needed && System.nanoTime() < deadline) {
            val before = subject.compilerNanos()
            val turn = entrant.turn(bursts.millis)
            do {
                val gapStart = subject.compilerNanos()
                Thread.sleep(GAP_MILLIS)
            } while (subject.compilerNanos() > gapStart && System.nanoTime() < deadline)
            val isQuiet = subject.compilerNanos() - before < turn.nanos * bursts.calmShare
            val calm = isQuiet && (best == 0.0 || turn.rate < best * 1.1)
            calmBursts = if (calm) calmBursts + 1 else 0
            best = maxOf(best, turn.rate)
        }
        return calmBursts == needed
    }

    private companion object {
        const val GAP_MILLIS = 15L
        val PERCENTILES = mapOf(
            Metric.P50 to 50.0,
            Metric.P90 to 90.0,
            Metric.P99 to 99.0,
            Metric.P999 to 99.9,
            Metric.MAX to 100.0,
        )
    }
}
