package dev.ringlet.bench.suite

import dev.ringlet.bench.harness.Child
import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Tournament
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.overload.BusyServer
import dev.ringlet.bench.overload.DEADLINE
import dev.ringlet.bench.overload.OverloadClient
import dev.ringlet.bench.overload.Work
import dev.ringlet.bench.report.Case
import dev.ringlet.bench.report.Metric
import dev.ringlet.bench.soak.MIB

private const val SATURATION_MILLIS = 3000
private const val SATURATION_BURSTS = 8
private const val MILLIS_PER_REHEARSAL = 5000
private const val SILENT_ROUNDS = 7

// Else the serial collector leaves some garbage in place, which would count as memory that is held.
private val EXACT_COLLECTIONS = listOf("-XX:MarkSweepDeadRatio=0")

private val HELD_COLUMNS =
    listOf(
        Metric.MEMORY_EARLY,
        Metric.MEMORY_LATE,
        Metric.MEMORY_GROWTH,
        Metric.DESCRIPTORS_EARLY,
        Metric.DESCRIPTORS_LATE,
    )

internal val OVERLOAD = Benchmark(
    "overload",
    "Three times the calls that a server can answer, each with a deadline of ${DEADLINE.toMillis()} ms",
    listOf(Metric.IN_TIME, Metric.SATURATION, Metric.SHARE_OF_SATURATION, Metric.TIMED_OUT, Metric.REFUSED) +
        listOf(Metric.LATENESS, Metric.RECOVERY),
    listOf("vertx", "vertx-both", "ringlet"),
    cases = listOf("http1", "http2", "silent-http1", "silent-http2"),
    rounds = 1,
    roundMillis = 30_000,
) {
    results.note("vertx and ringlet are called by Ringlet's client, and vertx-both by that of Vert.x.")
    for (case in cases) {
        val isHttp2 = case.endsWith("http2")
        val version = if (isHttp2) "HTTP/2" else "HTTP/1.1"
        if (case.startsWith("silent")) silent(version, isHttp2) else overload(version, isHttp2)
    }
}

private fun Run.startServerAndClient(row: String, isHttp2: Boolean, posts: Boolean): Pair<Child, Child> {
    val serverArgs = listOf(row.substringBefore('-'), options.workMicros)
    val server = startJvm(row, Placement.SERVER_CPU, BusyServer::class, serverArgs, "512m", EXACT_COLLECTIONS)
    val clientArgs = listOf(if (row == "vertx-both") "vertx" else "ringlet", server.reply(), isHttp2, posts)
    val client = startJvm(row, Placement.CLIENT_CPU, OverloadClient::class, clientArgs, "512m", EXACT_COLLECTIONS)
    println("  $row: server pid ${server.pid}, client pid ${client.pid}, ${client.reply()}")
    return server to client
}

private fun Run.overload(version: String, isHttp2: Boolean) {
    results.note("Each request takes ${options.workMicros} µs of CPU. The overload lasts ${tournament.roundMillis} ms.")
    results.note("Recovery is waited for five times as long as the overload, and 15 s at most.")
    results.note("Memory is the heap after a collection and Ringlet's pool. Netty's direct memory is not counted.")
    val name = "$version ${if (options.posts) "POST" else "GET"}"
    val case = results.case(name, rows)
    val held = listOf("server", "client").map { results.case("$name, the $it's memory", rows, HELD_COLUMNS) }
    repeat(tournament.rounds) {
        for (row in rows) {
            scoped {
                val (server, client) = startServerAndClient(row, isHttp2, options.posts)
                print("$name: warming")
                for (process in listOf(server, client)) {
                    val isWarm = tournament.warmUp(Entrant(row, process) { client.saturate(Work.NONE, it) })
                    if (!isWarm) results.note("$name: warm-up ran out before $row settled (--warmup).")
                }
                println()
                notingNoise("$name, $row") { measure(server, client, case, held) }
            }
        }
    }
    case.limitTarget("ringlet", Metric.SHARE_OF_SATURATION, 0.9)
    case.ratioTarget("ringlet", Metric.IN_TIME, 1.0, listOf("vertx", "vertx-both"))
    case.limitTarget("ringlet", Metric.LATENESS, 50.0)
    case.limitTarget("ringlet", Metric.RECOVERY, 2.0)
    held.forEach { it.limitTarget("ringlet", Metric.MEMORY_GROWTH, 4.0) }
}

private fun Child.saturate(work: Work, millis: Int) = Turn.parse(ask("saturate $work $millis"))

private fun Run.measure(server: Child, client: Child, case: Case, held: List<Case>) {
    val row = server.name
    val millis = tournament.roundMillis
    fun sample() = listOf(server, client).map { process -> process.ask("held").split(' ').map(String::toDouble) }
    // The first sample loads classes and opens jars, which is no growth.
    sample()
    // The best of several bursts, since the compiler shares the server's CPU and would lower the mark.
    val burstMillis = minOf(millis, SATURATION_MILLIS) / 3
    val saturation = (1..SATURATION_BURSTS).maxOf {
        Thread.sleep(burstMillis / 2L)
        client.saturate(Work.BURN_CPU, burstMillis).rate
    }
    // Short overloads, each with its recovery, have the code for timeouts and new connections compiled too.
    repeat(millis / MILLIS_PER_REHEARSAL) {
        client.ask("overload $saturation $SATURATION_MILLIS")
        client.ask("figures")
    }
    case.record(row, Metric.SATURATION, saturation)

    client.ask("overload $saturation $millis")
    val began = System.nanoTime()
    val (early, late) = listOf(0.2, 0.9).map { share ->
        Thread.sleep(maxOf(0, (millis * share - (System.nanoTime() - began) / 1e6).toLong()))
        sample()
    }
    for (figure in client.ask("figures").split(' ')) {
        case.record(row, Metric.valueOf(figure.substringBefore('=')), figure.substringAfter('=').toDouble())
    }
    client.ask("refusal").takeIf(String::isNotEmpty)?.let { results.note("${case.name}, $row: one refusal was $it") }
    held.forEachIndexed { side, table ->
        val (bytesEarly, descriptorsEarly) = early[side]
        val (bytesLate, descriptorsLate) = late[side]
        val mebibytes = listOf(bytesEarly, bytesLate, bytesLate - bytesEarly).map { it / MIB }
        HELD_COLUMNS.zip(mebibytes + descriptorsEarly + descriptorsLate) { metric, value ->
            table.record(row, metric, value)
        }
    }
}

/** Only the client is measured here, so the row that differs from ringlet in its server alone is left out. */
private fun Run.silent(version: String, isHttp2: Boolean) = scoped {
    val counts = connections(500, 5000)
    val entrants = (rows - "vertx").flatMap { row ->
        val (_, client) = startServerAndClient(row, isHttp2, posts = false)
        counts.map { count -> Entrant("$row-$count", client) { Turn.parse(client.ask("time-out $count")) } }
    }
    val waves = Tournament(options.rounds ?: SILENT_ROUNDS, DEADLINE.toMillis().toInt(), tournament.warmupSeconds)
    val name = "$version, the client's cost of a timeout, by calls at once"
    val case = play(name, entrants, waves, listOf(Metric.CPU, Metric.JIT))
    if (counts.size > 1) case.ratioTarget("ringlet-${counts.max()}", Metric.CPU, 1.2, "ringlet-${counts.min()}")
}
