package dev.ringlet.bench.suite

import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.load.LoopPairs
import dev.ringlet.bench.report.Metric

internal val SCALING = Benchmark(
    "scaling",
    "One loop against two, each with its own in-process clients",
    listOf(Metric.RATE, Metric.CPU, Metric.BUSY, Metric.JIT),
    listOf("ringlet-1-loop", "ringlet-2-loops", "two-processes", "pin-threads-1-loop", "pin-threads-2-loops"),
    rounds = 30,
    roundMillis = 500,
    forks = 3,
) {
    results.note("two-processes is two one-loop JVMs at once: they share nothing but the kernel.")
    for ((connections, bytes) in grid(connections(64), sizes(1024))) {
        scoped {
            fun loops(row: String, count: Int): Entrant {
                val args = listOf(count, connections, bytes, row.startsWith("pin-threads"))
                return worker(startJvm(row, Placement.ANY_CPU, LoopPairs::class, args))
            }
            val entrants = forkedRows().map {
                when (it) {
                    "ringlet-1-loop", "pin-threads-1-loop" -> loops(it, 1)
                    "ringlet-2-loops", "pin-threads-2-loops" -> loops(it, 2)
                    else -> together(List(2) { _ -> loops(it, 1) })
                }
            }
            val case = play("${describe(connections, bytes)}, on each loop", entrants)
            case.ratioTarget("ringlet-2-loops", Metric.RATE, 1.9, "ringlet-1-loop")
            // Against the faster, since a pinned loop cannot leave a CPU that the host has slowed.
            case.ratioTarget("pin-threads-2-loops", Metric.RATE, 1.9, listOf("ringlet-1-loop", "pin-threads-1-loop"))
        }
    }
}

private fun Run.together(parts: List<Entrant>): Entrant {
    parts.forEach(tournament::warmUp)
    val processes = parts.mapNotNull { it.subject }
    return Entrant(parts.first().name, null) { millis ->
        processes.forEach { it.send("run $millis") }
        val turns = processes.map { Turn.parse(it.reply()) }
        Turn(turns.sumOf { it.count }, turns.maxOf { it.nanos })
    }
}
