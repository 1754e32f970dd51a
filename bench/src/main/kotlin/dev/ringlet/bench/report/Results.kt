package dev.ringlet.bench.report

import java.math.BigDecimal
import java.math.MathContext
import java.util.Locale

/** An operation is whatever the benchmark counts: a round trip, a connection, a read, a request. */
internal enum class Metric(val label: String, val higherIsBetter: Boolean = false) {
    CPU("CPU µs/op"),
    CPU_NANOS("CPU ns/op"),
    SWITCHES("context switches/op"),
    RATE("ops/s", higherIsBetter = true),
    NANOS("ns/op"),
    SYSCALLS("traced syscalls/op"),
    OWN_SYSCALLS("own syscalls/op"),
    HEAP("heap B/op"),
    BUSY("busy %"),
    JIT("JIT %"),
    CLIENT_IDLE("client idle %"),
    ROUND_P99("p99 of a round µs"),
    P50("p50 µs"),
    P90("p90 µs"),
    P99("p99 µs"),
    P999("p99.9 µs"),
    MAX("max µs"),
    HEAP_EACH("heap B/connection"),
    NATIVE_EACH("other resident B/connection"),
    BUFFERS("buffers held"),
    WAKE_UPS("wake-ups"),
    IN_TIME("in time/s", higherIsBetter = true),
    SATURATION("at saturation/s", higherIsBetter = true),
    SHARE_OF_SATURATION("÷ saturation", higherIsBetter = true),
    TIMED_OUT("timed out/s"),
    REFUSED("refused/s"),
    LATENESS("p99 lateness ms"),
    RECOVERY("recovery s"),
    MEMORY_EARLY("early MiB"),
    MEMORY_LATE("late MiB"),
    MEMORY_GROWTH("growth MiB"),
    DESCRIPTORS_EARLY("early descriptors"),
    DESCRIPTORS_LATE("late descriptors"),
}

/** One benchmark's figures. The first of its [columns] is the one that is charted and compared with the first row. */
internal class Results(val name: String, val title: String, val columns: List<Metric>) {
    val cases = ArrayList<Case>()
    val notes = LinkedHashSet<String>()

    fun case(name: String, rows: List<String>, columns: List<Metric> = this.columns) =
        Case(name, rows, columns).also(cases::add)

    fun note(text: String) {
        notes += text
    }
}

/** One table: the same work done by several rows, with a value for each round. */
internal class Case(val name: String, private val entered: List<String>, val columns: List<Metric>) {
    val series = LinkedHashMap<Pair<String, Metric>, MutableList<Double>>()
    val verdicts = ArrayList<Verdict>()

    /** Each row's own peer. A case that has them is reported in one ranking with the others, and not in a table. */
    val peers = LinkedHashMap<String, String>()

    val rows: List<String> get() = entered.filter { values(it, columns.first()).isNotEmpty() }

    fun record(row: String, metric: Metric, value: Double) {
        series.getOrPut(row to metric, ::ArrayList) += value
    }

    fun values(row: String, metric: Metric): List<Double> = series[row to metric].orEmpty()

    /** Each round's value of [row] over that of [peer]; empty if either was not measured. */
    fun ratios(row: String, peer: String, metric: Metric): List<Double> =
        values(row, metric).zip(values(peer, metric)) { ours, theirs -> ours / theirs }

    /**
     * Judges the median ratio of [row] to whichever of [peers] is hardest to beat. That peer is chosen once, because
     * the best of each round would credit the peers with their luckiest noise.
     */
    fun ratioTarget(row: String, metric: Metric, bound: Double, peers: List<String>) {
        if (row !in rows) return
        val medians = peers.filter { it in rows }.associateWith { ratios(row, it, metric).median() }
        val hardest = if (metric.higherIsBetter) medians.minByOrNull { it.value } else medians.maxByOrNull { it.value }
        val chosen = if (peers.size > 1) " (best of ${medians.size} of ${peers.size} peers)" else ""
        val against = hardest?.let { it.key + chosen } ?: peers.singleOrNull() ?: "its best peer"
        verdicts += Verdict("$row ÷ $against, ${metric.label}", hardest?.value, bound, metric.higherIsBetter)
    }

    fun ratioTarget(row: String, metric: Metric, bound: Double, peer: String) =
        ratioTarget(row, metric, bound, listOf(peer))

    fun limitTarget(row: String, metric: Metric, bound: Double) {
        if (row !in rows) return
        val measured = values(row, metric).ifEmpty { null }?.median()
        verdicts += Verdict("$row, ${metric.label}", measured, bound, metric.higherIsBetter)
    }
}

internal class Verdict(val what: String, val measured: Double?, val bound: Double, val atLeast: Boolean) {
    val outcome: String = when {
        measured == null -> "not measured"
        if (atLeast) measured >= bound else measured <= bound -> "met"
        else -> "MISSED"
    }
}

internal fun List<Double>.quantile(share: Double): Double {
    val sorted = sorted()
    val position = share * lastIndex
    val below = position.toInt()
    return sorted[below] + (sorted[minOf(below + 1, lastIndex)] - sorted[below]) * (position - below)
}

internal fun List<Double>.median() = quantile(0.5)

/** Whole numbers from 100 up, and at most three decimals or [digits] significant digits below. */
internal fun figure(value: Double, digits: Int = 3): String = when {
    !value.isFinite() -> "–"

    Math.abs(value) >= 100 -> "%,.0f".format(Locale.ROOT, value)

    else -> BigDecimal(
        "%.3f".format(Locale.ROOT, value),
    ).round(MathContext(digits)).stripTrailingZeros().toPlainString()
}
