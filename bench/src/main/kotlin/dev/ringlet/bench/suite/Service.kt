package dev.ringlet.bench.suite

import dev.ringlet.bench.harness.BenchFailure
import dev.ringlet.bench.harness.Bursts
import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Tournament
import dev.ringlet.bench.peers.ServiceData
import dev.ringlet.bench.report.Metric
import dev.ringlet.bench.servers.DATABASE_SERVERS
import dev.ringlet.bench.servers.SERVICE_SERVERS
import dev.ringlet.bench.servers.ServerMain
import java.net.URI
import java.net.http.HttpClient
import java.net.http.HttpRequest
import java.net.http.HttpResponse
import java.nio.file.Path
import java.time.Duration
import javax.net.ssl.SSLContext
import javax.net.ssl.TrustManagerFactory
import kotlin.io.path.createParentDirectories
import kotlin.io.path.exists
import kotlin.io.path.writeBytes

private enum class Link { PLAIN, TLS, TLS_ONCE, HTTP2 }

/** The bounds are on CPU time: Ktor on Ringlet over Ktor on Netty, and the Java server over Vert.x. */
private class Route(
    val name: String,
    val ktorBound: Double,
    val javaBound: Double = 0.85,
    val path: String = name,
    val link: Link = Link.PLAIN,
    val answer: ByteArray = ServiceData.TEXT.toByteArray(),
) {
    val posts = name == "json"

    fun url(server: Server) = when (link) {
        Link.PLAIN -> "http://${ServiceData.HOST}:${server.port}/$path"
        else -> "https://${ServiceData.HOST}:${server.tlsPort}/$path"
    }
}

private const val STREAMS = 8
private const val DATABASE = "database"

// For servers whose gateway route is never called.
private const val UNUSED_PORT = 1

private val ROUTES = listOf(
    Route("text", 0.55),
    Route("json", 0.6, 1.0, answer = ServiceData.JSON),
    Route("big", 0.8, 1.0, answer = ServiceData.BIG),
    Route("stream", 0.6, answer = List(ServiceData.PIECES) { ServiceData.PIECE }.reduce(ByteArray::plus)),
    Route("static", 0.4, path = "static/page.txt", answer = ServiceData.FILE),
    Route("blocking", 0.6),
    Route(DATABASE, 0.7, 0.9),
    Route("gateway", 0.15),
    Route("tls-text", 0.65, path = "text", link = Link.TLS),
    Route("tls-big", 0.95, 1.0, "big", Link.TLS, ServiceData.BIG),
    Route("tls-connect", 1.1, 1.1, "text", Link.TLS_ONCE),
    Route("h2", 0.5, path = "text", link = Link.HTTP2),
)

internal val SERVICE = Benchmark(
    "service",
    "A whole service: the server's cost per request",
    listOf(Metric.CPU, Metric.SWITCHES, Metric.RATE, Metric.ROUND_P99, Metric.BUSY, Metric.JIT),
    (SERVICE_SERVERS.keys + DATABASE_SERVERS.keys).toList(),
    cases = ROUTES.map { it.name },
    rounds = 9,
    roundMillis = 300,
    warmupSeconds = 40,
) {
    results.note("tls-connect starts h2load anew for each wave of connections, which lowers its rate.")
    unlessUnavailable("every row") {
        machine.requireTool("h2load", "nghttp2-client")
        val data = serviceData(if ("gateway" in cases) startUpstream() else UNUSED_PORT)
        val hasDatabase = DATABASE in cases && unlessUnavailable(DATABASE) { startPostgres(data) } != null
        val started = startServers(rows.filter { hasDatabase || it !in DATABASE_SERVERS }, args = data.arguments)
        val connections = connections(64).first()
        for (route in ROUTES.filter { it.name in cases && (hasDatabase || it.name != DATABASE) }) {
            val servers = started.filter { route.name == DATABASE || it.name !in DATABASE_SERVERS }.ifEmpty { continue }
            servers.forEach { check(route, it, data) }
            val entrants = servers.map { load(route, it, connections) }
            val case = play(
                route.name,
                entrants,
                if (route.name ==
                    DATABASE
                ) {
                    withLongBursts(tournament)
                } else {
                    tournament
                },
            )
            case.ratioTarget("ringlet-ktor", Metric.CPU, route.ktorBound, "ktor-netty")
            case.ratioTarget("ringlet-java", Metric.CPU, route.javaBound, "vertx")
            if (route.name == DATABASE) {
                case.ratioTarget("ringlet-executor", Metric.CPU, route.javaBound, "vertx")
                for (row in listOf(
                    "ringlet-java",
                    "ringlet-executor",
                )) {
                    case.ratioTarget(row, Metric.CPU, 0.7, "helidon")
                }
            }
        }
    }
}

// At a low rate, short bursts would look calm before the optimising compiler had begun.
private fun withLongBursts(usual: Tournament) =
    Tournament(usual.rounds, usual.roundMillis, usual.warmupSeconds, Bursts(millis = 1500))

internal val ServiceData.arguments: List<Any> get() = listOf(folder, upstreamPort)

/** Writes the files that the servers share, with a P-256 certificate. */
internal fun Run.serviceData(upstreamPort: Int = UNUSED_PORT) = ServiceData(machine.scratch, upstreamPort).apply {
    if (keyStoreFile().exists()) return@apply
    staticFile().createParentDirectories().writeBytes(ServiceData.FILE)
    val keytool = Path.of(System.getProperty("java.home"), "bin", "keytool")
    val options = "-genkeypair -keyalg EC -groupname secp256r1 -dname CN=localhost -ext san=ip:${ServiceData.HOST} " +
        "-alias ${ServiceData.KEY_ALIAS} -storepass ${ServiceData.PASSWORD} -keystore"
    machine.output(listOf("$keytool") + options.split(' ') + "${keyStoreFile()}")
}

internal fun ServiceData.clientContext(): SSLContext = SSLContext.getInstance("TLS").also {
    it.init(null, TrustManagerFactory.getInstance("PKIX").apply { init(keyStore()) }.trustManagers, null)
}

// Every row calls the same server, which shares the load's CPU.
private fun Run.startUpstream(): Int {
    val command = machine.java(ServerMain::class, listOf("ringlet-java") + serviceData().arguments)
    return start("upstream", Placement.CLIENT_CPU, command).reply().substringBefore(' ').toInt()
}

private fun Run.load(route: Route, server: Server, connections: Int): Entrant {
    val shape = when (route.link) {
        Link.HTTP2 -> listOf("--clients=${Math.ceilDiv(connections, STREAMS)}", "--max-concurrent-streams=$STREAMS")
        else -> listOf("--clients=$connections", "--h1")
    }
    val upload = machine.scratch.resolve("upload.json").apply { writeBytes(ServiceData.JSON) }
    val body = if (route.posts) listOf("--data=$upload", "--header=content-type: application/json") else listOf()
    val h2load = H2load(this, server, shape + body + route.url(server), route.answer.size, connections)
    return Entrant(server.name, server.process) { millis ->
        if (route.link == Link.TLS_ONCE) {
            h2load.reconnecting(millis)
        } else {
            val setUpMillis = if (route.link == Link.TLS) 100 else 30
            // A cold or starved server needs a longer turn.
            (0..7).firstNotNullOfOrNull { h2load.keepAlive(millis shl it, setUpMillis shl it) }
                ?: throw BenchFailure("${server.name} answered nothing")
        }
    }
}

/** h2load does not look into bodies, so one answer of each route is compared here. */
private fun check(route: Route, server: Server, data: ServiceData) {
    val request = HttpRequest.newBuilder(URI(route.url(server))).timeout(Duration.ofSeconds(60))
        .version(if (route.link == Link.HTTP2) HttpClient.Version.HTTP_2 else HttpClient.Version.HTTP_1_1)
    if (route.posts) request.POST(HttpRequest.BodyPublishers.ofByteArray(ServiceData.JSON))
    val response = HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).sslContext(data.clientContext()).build()
        .use { it.send(request.build(), HttpResponse.BodyHandlers.ofByteArray()) }
    if (response.statusCode() != 200 || !response.body().contentEquals(route.answer)) {
        throw BenchFailure("${server.name} answered ${route.name} with $response and ${response.body().size} bytes")
    }
}
