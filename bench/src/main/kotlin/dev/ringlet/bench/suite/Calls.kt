package dev.ringlet.bench.suite

import dev.ringlet.DriverKind
import dev.ringlet.bench.calls.CALL_GROUPS
import dev.ringlet.bench.calls.CallCase
import dev.ringlet.bench.calls.CallWorker
import dev.ringlet.bench.calls.Caller
import dev.ringlet.bench.harness.BenchFailure
import dev.ringlet.bench.harness.Bursts
import dev.ringlet.bench.harness.Child
import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.report.Metric

/** One process of each group. A peer has no driver. */
private data class Row(val caller: Caller, val driver: DriverKind = DriverKind.AUTO) {
    val name = when (driver) {
        DriverKind.AUTO -> caller.label
        DriverKind.IO_URING -> "ringlet-${caller.label}"
        DriverKind.NIO -> "ringlet-nio-${caller.label}"
    }
}

private val OUR_ROWS = listOf(DriverKind.IO_URING, DriverKind.NIO).flatMap { driver ->
    Caller.OURS.map { Row(it, driver) }
}

// A fifth of the optimising compiler's usual thresholds, which slow calls would need seconds to reach.
private val EARLY_COMPILING = mapOf("Invocation" to 1000, "MinInvocation" to 120, "Compile" to 3000, "BackEdge" to 8000)
    .map { (name, count) -> "-XX:Tier4${name}Threshold=$count" }

internal val CALLS = Benchmark(
    "calls",
    "Each feature from each caller: CPU per operation",
    listOf(Metric.CPU_NANOS, Metric.HEAP, Metric.JIT),
    rows = (OUR_ROWS + Caller.PEERS.map(::Row)).map { it.name },
    defaults = OUR_ROWS.map { it.name },
    cases = CALL_GROUPS.flatMap { (group, cases) -> listOf(group) + cases.map { it.name } },
    rounds = 9,
    roundMillis = 20,
    warmupSeconds = 20,
    bursts = Bursts(millis = 25, calmShare = 0.2, calmAtFirst = 10, together = true),
) {
    results.note(
        "The CPU time leaves out the far end and the JIT compilers. A pair of figures is Ringlet's and the peer's.",
    )
    val chosen = OUR_ROWS.filter { it.name in rows && options.allows(it.caller, it.driver) }
    val groups = CALL_GROUPS.map { (group, all) ->
        all.filter { group in cases || it.name in cases }
            .associateWith { case -> chosen.filter { it.caller in case.callers && it.driver in case.drivers } }
            .filterValues { it.isNotEmpty() }
    }
    if (groups.all { it.isEmpty() }) throw BenchFailure("none of these cases has any of these callers and drivers")
    if (groups.any { group -> group.keys.any { it.needsKeys } }) serviceData()
    for (group in groups) scoped { playGroup(group) }
}

private fun Run.playGroup(cases: Map<CallCase, List<Row>>) {
    fun withPeers(case: CallCase) = cases.getValue(case).run { map { Row(case.peerOf(it.caller)) }.distinct() + this }
    val workers = cases.keys.flatMap(::withPeers).distinct().associateWith(::startWorker)
        .filter { (row, worker) -> unlessUnavailable(row.name, worker::reply) != null }
    for ((case, ours) in cases) {
        val players = withPeers(case).mapNotNull(workers::get)
        players.onEach { it.send("open ${case.name}") }.forEach(Child::reply)
        val figures = play(case.name, players.map(::entrantOf))
        for (row in ours) {
            val targets = if (row.driver == DriverKind.NIO) case.nioTargets else case.targets
            val peer = case.peerOf(row.caller).label
            figures.peers[row.name] = peer
            targets[row.caller]?.let { figures.ratioTarget(row.name, Metric.CPU_NANOS, it, peer) }
        }
    }
    // Each takes a while to end, so they do it side by side.
    workers.values.forEach { it.send("exit") }
}

private fun Run.startWorker(row: Row) = startJvm(
    row.name,
    Placement.ANY_CPU,
    CallWorker::class,
    listOf(row.caller, row.driver, machine.scratch),
    heap = "128m",
    ownOptions = EARLY_COMPILING + listOfNotNull("-Dringlet.driver=nio".takeIf { row.driver == DriverKind.NIO }),
)

private fun entrantOf(worker: Child) = Entrant(worker.name, worker, { worker.ask("allocated").toLong() }) { millis ->
    val (count, nanos, cpuNanos) = worker.ask("run $millis").split(' ').map(String::toLong)
    Turn(count, nanos, cpuNanos = cpuNanos)
}
