package dev.ringlet.bench.overload

import dev.ringlet.bench.harness.Protocol
import dev.ringlet.bench.peers.ServiceData
import dev.ringlet.bench.peers.VertxService
import dev.ringlet.bench.servers.ANY_LOOPBACK_PORT
import dev.ringlet.bench.servers.BACKLOG
import dev.ringlet.bench.soak.Usage
import dev.ringlet.http.HttpServer
import io.vertx.core.buffer.Buffer
import io.vertx.core.http.HttpMethod
import io.vertx.core.http.HttpServerOptions
import java.lang.management.ManagementFactory

/** What the server does before it echoes a request's body, or else its query. */
internal enum class Work {
    NONE,
    BURN_CPU,
    NEVER_ANSWER,
    ;

    val path = "/$name"
}

internal const val POST_BYTES = 1024

/** The bytes of heap after a collection and of pooled buffers together, and the open descriptors. */
internal fun heldByThisProcess(): String = Usage.now().run { "${heap + buffers} $descriptors" }

/** The process of a server whose handler burns CPU on its loop. It replies with its port, then with what it holds. */
internal object BusyServer {
    private val threads = ManagementFactory.getThreadMXBean()

    @JvmStatic
    fun main(args: Array<String>) = Protocol.runChild {
        val workNanos = args[1].toLong() * 1000
        val handler = { path: String?, answer: () -> Unit ->
            if (path == Work.BURN_CPU.path) burn(workNanos)
            if (path != Work.NEVER_ANSWER.path) answer()
        }
        Protocol.reply(if (args[0] == "ringlet") startRinglet(handler) else startVertx(handler))
        while (true) {
            Protocol.nextCommand()
            Protocol.reply(heldByThisProcess())
        }
    }

    private fun burn(nanos: Long) {
        val end = threads.currentThreadCpuTime + nanos
        while (threads.currentThreadCpuTime < end) Thread.onSpinWait()
    }

    private fun startRinglet(handler: (String?, () -> Unit) -> Unit): Int = HttpServer.builder { exchange ->
        fun echo(bytes: ByteArray) = handler(exchange.path()) { exchange.respond(200, bytes) }
        if (exchange.method() == "POST") {
            exchange.holdUntil(exchange.body().readAllAsync(POST_BYTES).thenAccept(::echo))
        } else {
            echo(exchange.query().orEmpty().toByteArray())
        }
    }.http2PriorKnowledge(true).dateHeader(false).start(ANY_LOOPBACK_PORT).port()

    private fun startVertx(handler: (String?, () -> Unit) -> Unit): Int {
        // Each timeout resets a stream, and by default Vert.x ends a connection after 200 of those.
        val options = HttpServerOptions().setAcceptBacklog(BACKLOG).setHttp2RstFloodMaxRstFramePerWindow(Int.MAX_VALUE)
        return VertxService.newVertx().createHttpServer(options).requestHandler { request ->
            fun echo(bytes: Buffer) = handler(request.path()) { request.response().end(bytes) }
            if (request.method() == HttpMethod.POST) {
                request.body().onSuccess(::echo)
            } else {
                echo(Buffer.buffer(request.query()))
            }
        }.listen(0, ServiceData.HOST).await().actualPort()
    }
}
