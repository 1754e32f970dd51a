package dev.ringlet.bench.suite

import dev.ringlet.bench.harness.BenchFailure
import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.harness.turn
import dev.ringlet.bench.report.Metric
import dev.ringlet.bench.servers.GREETING
import dev.ringlet.bench.servers.HTTP_SERVERS
import java.io.DataInputStream
import java.io.IOException
import java.net.InetSocketAddress
import java.net.Proxy
import java.net.Socket

private const val MAX_REPLY_BYTES = 4096

internal val HTTP = Benchmark(
    "http",
    "One Ktor plain-text route on each engine",
    listOf(Metric.RATE, Metric.CPU, Metric.HEAP, Metric.BUSY, Metric.JIT),
    HTTP_SERVERS.keys.toList(),
    rounds = 9,
    roundMillis = 1000,
    warmupSeconds = 30,
) {
    results.note("wrk runs for whole seconds. ktor-netty-tuned does all its work on one event loop.")
    results.note("wrk makes system calls for every request, and so may not keep a server busy. The C client does.")
    unlessUnavailable("every row") {
        machine.requireTool("wrk")
        val replies = startServers().associateWith(::checkedReply)
        for (connections in connections(64)) {
            playHttp("wrk, $connections connections", replies.keys) { server -> { wrk(server, connections, it) } }
            unlessUnavailable("the C client") {
                playHttp("C client, $connections connections", replies.keys) { server ->
                    val args = listOf("${server.port}", "$connections", server.request, replies.getValue(server))
                    startClient(server, listOf(machine.cProgram("load")) + args)::turn
                }
            }
        }
    }
}

private fun Run.playHttp(name: String, servers: Set<Server>, client: (Server) -> (millis: Int) -> Turn) = scoped {
    val case = play(name, servers.map { Entrant(it.name, it.process, it.allocatedBytes, turn = client(it)) })
    case.ratioTarget("ringlet-ktor", Metric.RATE, 1.5, "ktor-netty")
    case.ratioTarget("ringlet-ktor", Metric.RATE, 1.5, "ktor-netty-tuned")
    case.ratioTarget("ringlet-ktor", Metric.RATE, 8.0, "ktor-cio")
}

private val Server.url get() = "http://127.0.0.1:$port/"

/** The same that wrk sends. */
private val Server.request get() = "GET / HTTP/1.1\r\nHost: 127.0.0.1:$port\r\n\r\n"

/** Returns the whole reply, having checked its status and body. */
private fun checkedReply(server: Server): String {
    val reply = StringBuilder()
    try {
        Socket(Proxy.NO_PROXY).use { socket ->
            socket.soTimeout = 30_000
            socket.connect(InetSocketAddress("127.0.0.1", server.port))
            socket.getOutputStream().write(server.request.toByteArray())
            while (!reply.endsWith("\r\n\r\n$GREETING") && reply.length < MAX_REPLY_BYTES) {
                reply.append(DataInputStream(socket.getInputStream()).readUnsignedByte().toChar())
            }
        }
    } catch (e: IOException) {
        throw BenchFailure("${server.name} answered: $reply ($e)")
    }
    if (!reply.startsWith("HTTP/1.1 200 ") || !reply.endsWith(GREETING)) {
        throw BenchFailure("${server.name} answered: $reply")
    }
    return reply.toString()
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
