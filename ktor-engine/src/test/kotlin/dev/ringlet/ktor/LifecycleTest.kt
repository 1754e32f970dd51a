package dev.ringlet.ktor

import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.Hang
import dev.ringlet.ktor.support.LOOPBACK
import dev.ringlet.ktor.support.OnBothDrivers
import dev.ringlet.ktor.support.RawClient
import dev.ringlet.ktor.support.basicRoutes
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.listenOnLoopback
import dev.ringlet.ktor.support.result
import dev.ringlet.ktor.support.serve
import io.ktor.server.application.ApplicationStopPreparing
import io.ktor.server.application.ServerReady
import io.ktor.server.engine.embeddedServer
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import io.ktor.server.routing.routing
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Job
import kotlinx.coroutines.runBlocking
import java.net.BindException
import java.net.ConnectException
import java.net.InetAddress
import java.net.ServerSocket
import java.util.concurrent.CopyOnWriteArrayList
import kotlin.concurrent.thread
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertTrue
import kotlin.time.Duration

class LifecycleTest {
    @OnBothDrivers
    fun stopClosesIdleConnectionsAndLetsCallsFinish(engine: Engine) {
        val started = CompletableDeferred<Unit>()
        val released = CompletableDeferred<String>()
        engine.serve({
            basicRoutes()
            get("/slow") {
                started.complete(Unit)
                call.respondText(released.await())
            }
        }) {
            val idle = connect().apply { exchange(head("GET /")) }
            val busy = connect().send(head("GET /slow"))
            started.result()
            val stopper = thread { server.stop(600_000, 600_000) }
            idle.assertClosed()
            assertTrue(stopper.isAlive)
            released.complete("finished")
            assertEquals("finished" to "close", busy.response().run { body to header("Connection") })
            busy.apply { assertClosed() }.close()
            stopper.join()
            assertFailsWith<ConnectException> { connect() }
        }
    }

    @OnBothDrivers
    fun stopCancelsCallsThatOutlastTheGracePeriod(engine: Engine) {
        val hang = Hang()
        engine.serve({ get("/") { hang.untilCancelled() } }, settings = { disconnectGrace = Duration.INFINITE }) {
            val client = connect().send(head("GET /"))
            hang.started.result()
            server.stop(50, 30_000)
            assertTrue(hang.cancelled.isCompleted)
            client.assertClosed()
        }
    }

    @OnBothDrivers
    fun closingTheRuntimeStopsTheEngineAndItsCalls(engine: Engine) {
        val hang = Hang()
        val stopping = CompletableDeferred<Unit>()
        engine.serve(
            routes = { get("/") { hang.untilCancelled() } },
            plugins = { monitor.subscribe(ApplicationStopPreparing) { stopping.complete(Unit) } },
        ) {
            val client = connect().send(head("GET /"))
            hang.started.result()
            checkNotNull((server.engineConfig as RingletConfiguration).runtime).close()
            hang.cancelled.result()
            stopping.result()
            client.assertClosed()
        }
    }

    @OnBothDrivers
    fun handlerMayStopItsOwnEngine(engine: Engine) = engine.serve({
        get("/") {
            call.application.engine.stop(600_000, 600_000)
            call.respondText("stopping")
        }
    }) {
        val client = connect()
        assertEquals("stopping", client.exchange(head("GET /")).body)
        client.assertClosed()
    }

    @OnBothDrivers
    fun everyConnectorServesAndEachEventIsRaisedOnce(engine: Engine) {
        val events = CopyOnWriteArrayList<String>()
        engine.serve(
            routes = { basicRoutes() },
            plugins = {
                monitor.subscribe(ServerReady) { events.add("ready") }
                monitor.subscribe(ApplicationStopPreparing) { events.add("stopping") }
            },
            listen = { repeat(2) { listenOnLoopback() } },
        ) {
            val ports = runBlocking { server.engine.resolvedConnectors() }.map { it.port }.toSet()
            assertEquals(
                listOf("hello", "hello"),
                ports.map { port ->
                    RawClient(port).use { it.exchange(head("GET /")).body }
                },
            )
            server.engine.stop()
        }
        assertEquals(listOf("ready", "stopping"), events)
    }

    @OnBothDrivers
    fun connectionBeyondTheLimitIsServedWhenAnotherCloses(engine: Engine) =
        engine.serve({ basicRoutes() }, settings = { maxConnections = 1 }) {
            val first = connect().apply { exchange(head("GET /")) }
            val second = connect().send(head("GET /"))
            repeat(20) { first.exchange(head("GET /")) }
            assertEquals(0, second.socket.getInputStream().available())
            first.close()
            assertEquals("hello", second.response().body)
        }

    @OnBothDrivers
    fun portInUseFailsTheStart(engine: Engine) {
        ServerSocket(0, 1, InetAddress.getByName(LOOPBACK)).use { taken ->
            val failure = assertFailsWith<BindException> {
                engine.serve({}, listen = { listOf(0, taken.localPort).forEach { listenOnLoopback(it) } }) {}
            }
            assertContains(failure.message.orEmpty(), "${taken.localPort}")
        }
    }

    @Test
    fun settingOutOfRangeFailsTheStart() {
        val failure =
            assertFailsWith<IllegalArgumentException> { Engine.NIO.serve({}, settings = { maxHeaderBytes = 0 }) {} }
        assertEquals("maxHeaderBytes must be from 1 to 16777216, but is 0", failure.message)
    }

    @Test
    fun oneLineServerRunsUntilItsParentIsCancelled() {
        val parent = Job()
        val server = CoroutineScope(parent).embeddedServer(Ringlet, port = 0, host = LOOPBACK) {
            routing { basicRoutes() }
        }
        val waiter = thread { server.start(wait = true) }
        val port = runBlocking { server.engine.resolvedConnectors() }.single().port
        assertEquals("hello", RawClient(port).use { it.exchange(head("GET /")).body })
        assertTrue(waiter.isAlive)
        parent.cancel()
        waiter.join()
        assertFailsWith<ConnectException> { RawClient(port) }
        server.stop()
    }
}
