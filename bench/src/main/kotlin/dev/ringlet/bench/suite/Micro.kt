package dev.ringlet.bench.suite

import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.micro.JmhWorker
import dev.ringlet.bench.programs.PROGRAMS
import dev.ringlet.bench.programs.Program
import dev.ringlet.bench.programs.ProgramWorker
import dev.ringlet.bench.report.Case
import dev.ringlet.bench.report.Metric
import dev.ringlet.bench.report.Metric.NANOS
import dev.ringlet.bench.report.Metric.RATE

private const val PINNED = "ringlet-pinned"
private const val STICKY = "ringlet-ring"
private const val BALANCED = "ringlet-balanced"
private const val DEFAULT = "default"
private const val BARE = "bare-queue"

// With the target of the balanced dispatcher against Dispatchers.Default.
private val OPERATIONS = mapOf("yield" to 0.7, "launch" to 1.05, "channel" to 1.05, "timeout" to 0.4)

internal val SCHEDULER = Benchmark(
    "scheduler",
    "Coroutine operations (JMH), and whole programs",
    listOf(NANOS, Metric.CPU, Metric.P90, Metric.MAX, Metric.JIT),
    listOf(BARE, DEFAULT, PINNED, STICKY, BALANCED),
    cases = OPERATIONS.keys.toList() + PROGRAMS.map { it.name },
    rounds = 30,
    roundMillis = 150,
    warmupSeconds = 12,
    forks = 3,
) {
    for ((name, target) in OPERATIONS.filterKeys { it in cases }) {
        val case = playJmh(name, "SchedulerBenchmark.${name}Work")
        case.ratioTarget(PINNED, NANOS, 1.15, BARE)
        case.ratioTarget(STICKY, NANOS, 1.1, DEFAULT)
        case.ratioTarget(BALANCED, NANOS, target, DEFAULT)
    }
    playPrograms(PROGRAMS.filter { it.name in cases })
}

/** Each JVM runs all the programs, since a service's compiler sees more than one kind of work too. */
private fun Run.playPrograms(programs: List<Program>) {
    if (programs.isEmpty()) return
    results.note("In a program an operation is one whole run. Its slow runs are the p90 and max of all rounds.")
    val workers = forkedRows().filter { it in listOf(DEFAULT, STICKY, BALANCED) }.map { row ->
        startJvm(row, Placement.ANY_CPU, ProgramWorker::class, listOf(row), heap = "512m").apply { reply() }
    }
    for (program in programs) {
        val entrants = workers.filter { it.name != STICKY || program.sticky != null }.map { worker ->
            Entrant(worker.name, worker) { millis -> Turn.parse(worker.ask("${program.name} $millis")) }
        }
        val case = play(program.name, entrants)
        results.note("${program.name}: ${program.about}.")
        program.balanced?.let { bound ->
            case.ratioTarget(BALANCED, NANOS, bound, DEFAULT)
            case.ratioTarget(BALANCED, Metric.P90, maxOf(bound, 1.3), DEFAULT)
        }
        program.sticky?.let { case.ratioTarget(STICKY, NANOS, it, DEFAULT) }
    }
}

internal val FANOUT = Benchmark(
    "fanout",
    "CPU-heavy async fan-out (JMH)",
    listOf(RATE, Metric.CPU, Metric.JIT),
    listOf(DEFAULT, PINNED, STICKY, BALANCED),
    rounds = 21,
    warmupSeconds = 10,
) {
    val case = playJmh("64 jobs of uneven length", "SchedulerBenchmark.fanOut")
    listOf(STICKY, BALANCED).forEach { case.ratioTarget(it, RATE, 0.95, DEFAULT) }
}

internal val TIMERS = Benchmark(
    "timers",
    "Timer insert and cancel, by the number pending (JMH)",
    listOf(NANOS, RATE, Metric.JIT),
    listOf("ringlet", "stpe").flatMap { kind -> listOf("1k", "30k", "1m").map { "$kind-$it" } },
    cases = listOf("recent", "oldest"),
    rounds = 15,
    roundMillis = 200,
    warmupSeconds = 5,
) {
    results.note("stpe is ScheduledThreadPoolExecutor. Flat is taken to mean within a quarter.")
    results.note("recent cancels a timer 256 insertions after its own, and oldest the one that has waited longest.")
    for (name in cases) {
        val case = playJmh(name, "TimerBenchmark.$name")
        case.ratioTarget("ringlet-1m", NANOS, 1.25, "ringlet-1k")
        case.ratioTarget("ringlet-1m", RATE, 4.0, "stpe-1m")
    }
}

internal val STARVATION = Benchmark(
    "starvation",
    "Lateness beside 10,000 coroutines that yield for ever (JMH)",
    listOf(Metric.P99, Metric.P50, Metric.MAX),
    listOf(DEFAULT, PINNED, STICKY, BALANCED),
    cases = listOf("delay", "echo"),
    rounds = 21,
    warmupSeconds = 12,
) {
    results.note("delay is the time beyond the 5 ms asked for, and echo the whole round trip. All rounds are pooled.")
    results.note("The socket is Ringlet's in every row; the row says where the coroutines run.")
    for (name in cases) {
        val case = playJmh(name, "StarvationBenchmark.$name")
        listOf(PINNED, STICKY, BALANCED).forEach { case.limitTarget(it, Metric.P99, 3000.0) }
    }
}

private fun Run.playJmh(name: String, method: String): Case = scoped {
    val workers = forkedRows().map {
        startJvm(it, Placement.ANY_CPU, JmhWorker::class, listOf(method, it, tournament.roundMillis), heap = "512m")
    }
    play(name, workers.map(::worker))
}
