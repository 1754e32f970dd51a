package dev.ringlet.bench.suite

import dev.ringlet.bench.harness.sleepsByThread
import dev.ringlet.bench.report.Case
import dev.ringlet.bench.report.Metric.BUFFERS
import dev.ringlet.bench.report.Metric.HEAP_EACH
import dev.ringlet.bench.report.Metric.WAKE_UPS

internal val IDLE = Benchmark(
    "idle",
    "Idle connections: what each costs the server",
    listOf(HEAP_EACH, BUFFERS, WAKE_UPS),
    ECHO_ROWS - C_SERVER,
    listOf("netty-uring-ring", "netty-epoll", "virtual-threads", "ringlet", "ringlet-receive"),
    roundMillis = 2000,
) {
    results.note("Wake-ups are over ${tournament.roundMillis} ms, of all threads but the JVM's own housekeeping.")
    results.note("Buffers are those of Ringlet's pool. Memory that peers hold off the heap is not counted.")
    for (connections in connections(10_000)) {
        val case = results.case("$connections connections", rows)
        for (row in rows) scoped { startServers(listOf(row), heap = "512m").forEach { watch(it, connections, case) } }
        case.limitTarget("ringlet-receive", BUFFERS, 0.0)
        case.limitTarget("ringlet-receive", HEAP_EACH, 1536.0)
        case.limitTarget("ringlet-receive", WAKE_UPS, 0.0)
    }
}

private fun Run.watch(server: Server, connections: Int, case: Case) {
    fun read(gauge: String) = server.process.ask(gauge).toDouble()
    // One connection first, so that classes and whatever a loop makes only once are not charged to the rest.
    connect(server, 1, 1024).turn(50)
    val heapBefore = read("live")
    val buffersBefore = read("buffers")
    // Each of these echoes one byte as it opens, and no more.
    connect(server, connections, 1024)
    case.record(server.name, HEAP_EACH, (read("live") - heapBefore) / connections)
    if (server.name.startsWith("ringlet")) case.record(server.name, BUFFERS, read("buffers") - buffersBefore)
    // What the collection and the last messages set going has to end first.
    Thread.sleep(tournament.roundMillis.toLong())
    val before = server.process.sleepsByThread()
    Thread.sleep(tournament.roundMillis.toLong())
    val wakeUps = server.process.sleepsByThread().entries.sumOf { it.value - (before[it.key] ?: 0) }
    case.record(server.name, WAKE_UPS, wakeUps.toDouble())
}
