package dev.ringlet.ktor

import dev.ringlet.io.BufferPool
import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.RawClient
import dev.ringlet.ktor.support.TestServer
import dev.ringlet.ktor.support.WEB_SOCKET_HANDSHAKE
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.runJvm
import dev.ringlet.ktor.support.serve
import dev.ringlet.ktor.support.whileLoopIsHeld
import io.ktor.server.application.install
import io.ktor.server.response.respondText
import io.ktor.server.routing.Routing
import io.ktor.server.routing.get
import io.ktor.server.websocket.WebSockets
import io.ktor.server.websocket.webSocket
import io.ktor.websocket.readBytes
import io.ktor.websocket.send
import org.junit.jupiter.api.io.TempDir
import java.nio.file.Path
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertTrue

class IdleMemoryTest {
    @Test
    fun idleConnectionsHoldNoBuffers(@TempDir directory: Path) {
        val options = arrayOf("-XX:+UseSerialGC", "-XX:MarkSweepAlwaysCompactCount=1", "-XX:TieredStopAtLevel=1")
        assertContains(runJvm(directory, *options, IdleConnections::class.java.name), "measured")
    }
}

/** Checks that connections hold no more after a large message than after a small one, on the heap and off it. */
object IdleConnections {
    private const val COUNT = 200
    private const val SMALL = 200

    private fun TestServer.bytesInUse(): Long = whileLoopIsHeld {
        System.gc()
        Runtime.getRuntime().run { totalMemory() - freeMemory() } + BufferPool.bytesInUse()
    }

    private fun TestServer.assertNothingIsKept(size: Int, open: RawClient.() -> Unit, talk: RawClient.(Int) -> Unit) {
        val clients = List(COUNT) { connect().apply(open).apply { talk(SMALL) } }
        // This fills the pools that all connections share.
        clients.take(10).forEach { it.talk(size) }
        val before = bytesInUse()
        clients.forEach { it.talk(size) }
        val kept = (bytesInUse() - before) / COUNT
        assertTrue(kept < size / 2, "each connection keeps $kept bytes more after a message of $size")
        println("measured $kept bytes")
    }

    private fun RawClient.echo(size: Int) {
        val length = "${(size shr 8).toChar()}${(size and 0xff).toChar()}"
        send("\u0082\u00fe$length\u0000\u0000\u0000\u0000" + "x".repeat(size)).read(4 + size)
    }

    @JvmStatic
    fun main(args: Array<String>) {
        val routes: Routing.() -> Unit = {
            get("/text") { call.respondText("${call.request.headers["Cookie"]}") }
            webSocket("/") { while (true) send(incoming.receive().readBytes()) }
        }
        for (engine in listOf(Engine.IO_URING, Engine.NIO)) {
            engine.serve(routes, { install(WebSockets) }) {
                assertNothingIsKept(15_000, {}) { exchange(head("GET /text", "Cookie: id=${"c".repeat(it)}")) }
                assertNothingIsKept(60_000, { send(WEB_SOCKET_HANDSHAKE).responseHead() }) {
                    echo(it)
                    // Ktor's session keeps its last frame.
                    echo(SMALL)
                }
            }
        }
    }
}
