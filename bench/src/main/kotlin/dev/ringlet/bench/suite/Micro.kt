package dev.ringlet.bench.suite

import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.micro.JmhWorker
import dev.ringlet.bench.report.Case
import dev.ringlet.bench.report.Metric
import dev.ringlet.bench.report.Metric.NANOS
import dev.ringlet.bench.report.Metric.RATE

private const val PINNED = "ringlet-pinned"
private const val SPREADING = "ringlet-ring"
private const val DEFAULT = "default"

internal val SCHEDULER = Benchmark(
    "scheduler",
    "Coroutine workloads (JMH)",
    listOf(NANOS, Metric.CPU, Metric.JIT),
    listOf("bare-queue", DEFAULT, PINNED, SPREADING),
    cases = listOf("yield", "launch", "channel", "timeout"),
    rounds = 30,
    roundMillis = 150,
    warmupSeconds = 12,
    forks = 3,
) {
    for (name in cases) {
        val case = playJmh(name, "SchedulerBenchmark.${name}Work")
        case.ratioTarget(PINNED, NANOS, 1.15, "bare-queue")
        case.ratioTarget(SPREADING, NANOS, 1.1, DEFAULT)
    }
}

internal val FANOUT = Benchmark(
    "fanout",
    "CPU-heavy async fan-out (JMH)",
    listOf(RATE, Metric.CPU, Metric.JIT),
    listOf(DEFAULT, PINNED, SPREADING),
    rounds = 21,
    warmupSeconds = 10,
) {
    playJmh("64 jobs of uneven length", "SchedulerBenchmark.fanOut").ratioTarget(SPREADING, RATE, 0.95, DEFAULT)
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
    listOf(DEFAULT, PINNED, SPREADING),
    cases = listOf("delay", "echo"),
    rounds = 21,
    warmupSeconds = 12,
) {
    results.note("delay is the time beyond the 5 ms asked for, and echo the whole round trip. All rounds are pooled.")
    results.note("The socket is Ringlet's in every row; the row says where the coroutines run.")
    for (name in cases) {
        val case = playJmh(name, "StarvationBenchmark.$name")
        listOf(PINNED, SPREADING).forEach { case.limitTarget(it, Metric.P99, 3000.0) }
    }
}

private fun Run.playJmh(name: String, method: String): Case = scoped {
    val workers = forkedRows().map {
        startJvm(it, Placement.ANY_CPU, JmhWorker::class, listOf(method, it, tournament.roundMillis), heap = "512m")
    }
    play(name, workers.map(::worker))
}
