package dev.ringlet.bench.suite

import dev.ringlet.bench.harness.BenchFailure
import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.report.Metric
import dev.ringlet.bench.servers.GREETING
import dev.ringlet.bench.servers.HTTP_SERVERS
import java.io.IOException
import java.net.Proxy
import java.net.URI

internal val HTTP = Benchmark(
    "http",
    "One Ktor plain-text route on each engine (wrk)",
    listOf(Metric.RATE, Metric.CPU, Metric.HEAP, Metric.JIT),
    HTTP_SERVERS.keys.toList(),
    rounds = 9,
    roundMillis = 1000,
    warmupSeconds = 30,
) {
    results.note("wrk runs for whole seconds. ktor-netty-tuned does all its work on one event loop.")
    unlessUnavailable("every row") {
        machine.requireTool("wrk")
        val servers = startServers().onEach(::checkGreeting)
        for (connections in connections(64)) {
            val entrants = servers.map { server ->
                Entrant(server.name, server.process, server.allocatedBytes) { wrk(server, connections, it) }
            }
            val case = play("$connections connections", entrants)
            case.ratioTarget("ringlet-ktor", Metric.RATE, 1.5, listOf("ktor-netty", "ktor-netty-tuned"))
            case.ratioTarget("ringlet-ktor", Metric.RATE, 8.0, "ktor-cio")
        }
    }
}

private val Server.url get() = "http://127.0.0.1:$port/"

/** wrk checks only the status. */
private fun checkGreeting(server: Server) {
    val body = try {
        val connection = URI(server.url).toURL().openConnection(Proxy.NO_PROXY).apply { readTimeout = 30_000 }
        connection.getInputStream().reader().use { it.readText() }
    } catch (e: IOException) {
        e.toString()
    }
    if (body != GREETING) throw BenchFailure("${server.name} answered: $body")
}

private val TOTAL = Regex("""(\d+) requests in""")
private val PER_SECOND = Regex("""Requests/sec: +([\d.]+)""")

private fun Run.wrk(server: Server, connections: Int, millis: Int): Turn {
    val command =
        listOf("wrk", "-t1", "-c$connections", "-d${Math.ceilDiv(millis, 1000)}s", "--timeout=30s", server.url)
    val report = machine.output(machine.placed(Placement.CLIENT_CPU, command))
    val count = TOTAL.find(report)?.run { groupValues[1].toLong() }
    val rate = PER_SECOND.find(report)?.run { groupValues[1].toDouble() }
    if (count == null || rate == null || "Non-2xx" in report || "Socket errors" in report) {
        throw BenchFailure("wrk on ${server.name} reported:\n$report")
    }
    return Turn(count, if (count == 0L) millis * 1_000_000L else (count * 1e9 / rate).toLong())
}
