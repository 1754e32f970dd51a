package dev.ringlet.bench.servers

import dev.ringlet.bench.peers.Database
import dev.ringlet.bench.peers.ServiceData
import dev.ringlet.coroutines.RingIO
import dev.ringlet.ktor.Ringlet
import dev.ringlet.ktor.client.RingletClient
import io.ktor.client.HttpClient
import io.ktor.client.engine.okhttp.OkHttp
import io.ktor.client.request.get
import io.ktor.client.statement.bodyAsBytes
import io.ktor.http.ContentType
import io.ktor.server.application.Application
import io.ktor.server.application.serverConfig
import io.ktor.server.engine.ApplicationEngine
import io.ktor.server.engine.ApplicationEngineFactory
import io.ktor.server.engine.ConnectorType
import io.ktor.server.engine.connector
import io.ktor.server.engine.embeddedServer
import io.ktor.server.engine.sslConnector
import io.ktor.server.http.content.staticFiles
import io.ktor.server.netty.Netty
import io.ktor.server.request.receive
import io.ktor.server.response.respondBytes
import io.ktor.server.response.respondBytesWriter
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import io.ktor.server.routing.post
import io.ktor.server.routing.routing
import io.ktor.utils.io.writeFully
import io.netty.handler.ssl.OpenSsl
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import okhttp3.ConnectionPool
import okhttp3.Dispatcher
import java.util.concurrent.TimeUnit
import kotlin.time.Duration.Companion.seconds

private const val MAX_CALLS = 1024

internal fun startKtorOnRinglet(data: ServiceData) =
    serve(Ringlet, data, HttpClient(RingletClient), Blocking.limited(Dispatchers.RingIO)) {
        maxConnections = ServiceData.MAX_CONNECTIONS
        idleTimeout = ServiceData.IDLE_SECONDS.seconds
    }

/** Where the `blocking` route and the `database` route make their calls. */
internal class Blocking(val calls: CoroutineDispatcher, val queries: CoroutineDispatcher = calls) {
    companion object {
        fun limited(dispatcher: CoroutineDispatcher) =
            Blocking(dispatcher, dispatcher.limitedParallelism(Database.CONNECTIONS))
    }
}

internal fun startKtorOnNetty(data: ServiceData, blocking: Blocking = Blocking(Dispatchers.IO)): ServiceData.Ports {
    OpenSsl.ensureAvailability()
    val client = HttpClient(OkHttp) {
        engine {
            config {
                // By default OkHttp makes five calls to a host at a time, and keeps five connections.
                dispatcher(
                    Dispatcher().apply {
                        maxRequests = MAX_CALLS
                        maxRequestsPerHost = MAX_CALLS
                    },
                )
                connectionPool(ConnectionPool(MAX_CALLS, 5, TimeUnit.MINUTES))
            }
        }
    }
    return serve(Netty, data, client, blocking) { useOneLoop() }
}

private fun Application.service(data: ServiceData, client: HttpClient, blocking: Blocking) = routing {
    val database = Database(data)
    val upstream = data.upstreamUrl()
    get("/text") { call.respondText(ServiceData.TEXT) }
    post("/json") { call.respondBytes(ServiceData.reformat(call.receive<ByteArray>()), ContentType.Application.Json) }
    get("/big") { call.respondBytes(ServiceData.BIG, ContentType.Text.Plain) }
    get("/stream") {
        call.respondBytesWriter(ContentType.Text.Plain) {
            repeat(ServiceData.PIECES) {
                writeFully(ServiceData.PIECE)
                flush()
            }
        }
    }
    get("/blocking") { call.respondText(withContext(blocking.calls) { ServiceData.TEXT }) }
    get("/database") { call.respondText(withContext(blocking.queries) { database.select() }) }
    get("/gateway") { call.respondBytes(client.get(upstream).bodyAsBytes(), ContentType.Text.Plain) }
    staticFiles("/static", data.staticFile().parent.toFile())
}

private fun <C : ApplicationEngine.Configuration> serve(
    engine: ApplicationEngineFactory<ApplicationEngine, C>,
    data: ServiceData,
    client: HttpClient,
    blocking: Blocking,
    tune: C.() -> Unit,
): ServiceData.Ports {
    val server = embeddedServer(engine, serverConfig { module { service(data, client, blocking) } }) {
        connector {
            host = ServiceData.HOST
            port = 0
        }
        val password = { ServiceData.PASSWORD.toCharArray() }
        sslConnector(data.keyStore(), ServiceData.KEY_ALIAS, password, password) {
            host = ServiceData.HOST
            port = 0
        }
        tune()
    }
    val ports = runBlocking { server.start().engine.resolvedConnectors() }.associate { it.type to it.port }
    return ServiceData.Ports(ports.getValue(ConnectorType.HTTP), ports.getValue(ConnectorType.HTTPS))
}
