package dev.ringlet.ktor

import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.Hang
import dev.ringlet.ktor.support.LOOPBACK
import dev.ringlet.ktor.support.OnBothDrivers
import dev.ringlet.ktor.support.TestServer
import dev.ringlet.ktor.support.basicRoutes
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.result
import dev.ringlet.ktor.support.serve
import io.ktor.server.request.receiveChannel
import io.ktor.server.response.respondBytesWriter
import io.ktor.server.response.respondPath
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import io.ktor.server.routing.post
import io.ktor.utils.io.writeFully
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.withTimeoutOrNull
import org.junit.jupiter.api.io.TempDir
import java.io.RandomAccessFile
import java.net.InetSocketAddress
import java.nio.ByteBuffer
import java.nio.channels.SelectionKey
import java.nio.channels.Selector
import java.nio.channels.SocketChannel
import java.nio.file.Path
import java.util.concurrent.atomic.AtomicInteger
import kotlin.concurrent.thread
import kotlin.test.assertEquals
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.milliseconds

class BackPressureTest {
    /** Sends [start] and then [filler] over and over, reading nothing, and checks that the server stops taking it. */
    private fun TestServer.assertStalls(start: String, filler: String) {
        SocketChannel.open(InetSocketAddress(LOOPBACK, port)).use { channel ->
            channel.write(ByteBuffer.wrap(start.toByteArray()))
            val bytes = ByteBuffer.wrap(filler.repeat(65_536 / filler.length).toByteArray())
            var sent = 0L
            Selector.open().use { selector ->
                channel.configureBlocking(false).register(selector, SelectionKey.OP_WRITE)
                while (sent < MORE_THAN_SOCKETS_HOLD && selector.select({}, 300) > 0) {
                    sent += channel.write(if (bytes.hasRemaining()) bytes else bytes.rewind())
                }
            }
            assertTrue(sent < MORE_THAN_SOCKETS_HOLD, "the server took $sent bytes")
            assertEquals("hello", connect().exchange(head("GET /")).body)
        }
    }

    @OnBothDrivers
    fun uploadWaitsForAHandlerThatHasStoppedReading(engine: Engine) = engine.serve({
        basicRoutes()
        post("/hang") {
            withTimeoutOrNull(1) { call.receiveChannel().awaitContent(100_000) }
            Hang().untilCancelled()
        }
    }) {
        assertStalls(head("POST /hang", "Content-Length: 1000000000"), "x")
    }

    @OnBothDrivers
    fun clientThatPipelinesWithoutReadingIsMadeToWait(engine: Engine) = engine.serve({
        basicRoutes()
        get("/large") { call.respondText("x".repeat(10_000)) }
    }) {
        assertStalls("", head("GET /large"))
    }

    @OnBothDrivers
    fun longPipelineIsAnsweredInFull(engine: Engine) = engine.serve({ basicRoutes() }) {
        val client = connect()
        val sender = thread { client.send(head("GET /").repeat(5_000)) }
        repeat(5_000) { assertEquals("hello", client.response().body) }
        sender.join()
    }

    @OnBothDrivers
    fun callsThatOutliveTheirResponsesAreLimited(engine: Engine) {
        val started = AtomicInteger()
        val released = CompletableDeferred<Unit>()
        engine.serve({
            get("/count") { call.respondText("$started") }
            get("/") {
                call.respondText("${started.incrementAndGet()}")
                released.await()
            }
        }) {
            val client = connect().send(head("GET /").repeat(40))
            repeat(32) { client.response() }
            assertEquals("32", connect().exchange(head("GET /count")).body)
            released.complete(Unit)
            assertEquals("40", List(8) { client.response() }.last().body)
        }
    }

    @OnBothDrivers
    fun writerWaitsForAClientThatDoesNotReadUntilTheIdleTimeout(engine: Engine) {
        val written = CompletableDeferred<Long>()
        engine.serve(
            routes = {
                get("/") {
                    call.respondBytesWriter {
                        var total = 0L
                        try {
                            while (total < MORE_THAN_SOCKETS_HOLD) writeFully(ByteArray(8192)).also { total += 8192 }
                        } finally {
                            written.complete(total)
                        }
                    }
                }
            },
            settings = { idleTimeout = 200.milliseconds },
        ) {
            connect().send(head("GET /"))
            assertTrue(written.result() < MORE_THAN_SOCKETS_HOLD)
        }
    }

    @OnBothDrivers
    fun fileForAClientThatDoesNotReadIsGivenUp(engine: Engine, @TempDir directory: Path) {
        val file = directory.resolve("sparse")
        RandomAccessFile(file.toFile(), "rw").use { it.setLength(MORE_THAN_SOCKETS_HOLD) }
        val outcome = CompletableDeferred<Result<Unit>>()
        engine.serve(
            routes = { get("/") { outcome.complete(runCatching { call.respondPath(file) }) } },
            settings = { idleTimeout = 200.milliseconds },
        ) {
            connect().send(head("GET /"))
            assertTrue(outcome.result().isFailure)
        }
    }

    private companion object {
        const val MORE_THAN_SOCKETS_HOLD = 128L shl 20
    }
}
