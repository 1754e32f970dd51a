package dev.ringlet.ktor

import dev.ringlet.coroutines.RingIO
import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.Hang
import dev.ringlet.ktor.support.OnBothDrivers
import dev.ringlet.ktor.support.OnBothDriversAndVersions
import dev.ringlet.ktor.support.OnEveryEngine
import dev.ringlet.ktor.support.PATIENCE
import dev.ringlet.ktor.support.basicRoutes
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.result
import dev.ringlet.ktor.support.runJvm
import dev.ringlet.ktor.support.serve
import io.ktor.server.application.ApplicationStopPreparing
import io.ktor.server.application.ApplicationStopped
import io.ktor.server.engine.EmbeddedServer
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.delay
import kotlinx.coroutines.job
import kotlinx.coroutines.launch
import kotlinx.coroutines.withContext
import org.junit.jupiter.api.io.TempDir
import java.net.http.HttpResponse.BodyHandlers
import java.nio.file.Path
import java.util.concurrent.CopyOnWriteArrayList
import java.util.concurrent.CountDownLatch
import java.util.concurrent.atomic.AtomicInteger
import kotlin.concurrent.thread
import kotlin.system.exitProcess
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFalse
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.milliseconds

/** How calls end when their server or their application does. */
class StopTest {
    /** Fails if [stop] waits for something that only happens after it has returned. */
    private fun assertReturns(stop: () -> Unit) {
        val stopper = thread(isDaemon = true, block = stop)
        stopper.join(PATIENCE.inWholeMilliseconds)
        assertFalse(stopper.isAlive, "the stop is still waiting")
    }

    @OnBothDrivers
    fun stopReturnsByItsTimeoutBesideAHandlerThatBlocks(engine: Engine) {
        for (dispatcher in listOf(null, Dispatchers.IO, Dispatchers.RingIO)) {
            val started = CompletableDeferred<Unit>()
            val released = CountDownLatch(1)
            engine.serve(
                routes = {
                    get("/") {
                        started.complete(Unit)
                        released.await()
                    }
                },
                settings = {
                    handlerDispatcher = dispatcher
                    shutdownTimeout = FOR_EVER
                },
            ) {
                connect().send(head("GET /"))
                started.result()
                try {
                    assertReturns { server.stop(20, 100) }
                } finally {
                    released.countDown()
                }
            }
        }
    }

    @OnBothDriversAndVersions
    fun stopReturnsAtOnceIfNothingIsInProgress(engine: Engine) = engine.serve(
        routes = { basicRoutes() },
        settings = { headerTimeout = FOR_EVER.milliseconds },
    ) {
        connect()
        assertEquals("hello", get("/").body())
        assertReturns { server.stop(FOR_EVER, FOR_EVER) }
    }

    @OnBothDriversAndVersions
    fun stopWaitsForACallAndForWhatItLaunched(engine: Engine) {
        val started = CompletableDeferred<Unit>()
        val stopping = CompletableDeferred<Unit>()
        val finished = CompletableDeferred<Unit>()
        engine.serve(
            routes = {
                get("/") {
                    started.complete(Unit)
                    stopping.await()
                    call.launch {
                        delay(100)
                        finished.complete(Unit)
                    }
                    call.respondText("last")
                }
            },
            plugins = { monitor.subscribe(ApplicationStopPreparing) { stopping.complete(Unit) } },
        ) {
            val response = client.sendAsync(request("/").build(), BodyHandlers.ofString())
            started.result()
            assertReturns { server.stop(FOR_EVER, FOR_EVER) }
            assertEquals("last", response.join().body())
            assertTrue(finished.isCompleted)
        }
    }

    @OnBothDrivers
    fun handlerMayStopItsWholeServer(engine: Engine) {
        val own = CompletableDeferred<EmbeddedServer<*, *>>()
        engine.serve(
            routes = {
                get("/") {
                    own.await().stop(FOR_EVER, FOR_EVER)
                    delay(1)
                    call.respondText("stopping")
                }
            },
            settings = { shutdownTimeout = FOR_EVER },
        ) {
            own.complete(server)
            assertEquals("stopping", connect().exchange(head("GET /")).body)
        }
    }

    @Test
    fun handlerMayExitTheProcess(@TempDir directory: Path) {
        assertContains(runJvm(directory, ExitFromHandler::class.java.name), "stopped")
    }

    @OnEveryEngine
    fun callIsAChildOfItsApplication(engine: Engine) {
        val hang = Hang()
        val job = CompletableDeferred<Job>()
        engine.serve({
            get("/") {
                job.complete(call.coroutineContext.job)
                hang.untilCancelled()
            }
        }) {
            fun Job.descendants(): Sequence<Job> = children.flatMap { it.descendants() + it }
            connect().send(head("GET /"))
            hang.started.result()
            val application = server.application.coroutineContext.job
            assertContains(application.descendants(), job.result())
            application.cancel()
            hang.cancelled.result()
        }
    }

    @OnBothDriversAndVersions
    fun reloadEndsTheCallsBeforeTheirApplicationAndServesOn(engine: Engine) {
        val events = CopyOnWriteArrayList<String>()
        val hang = Hang()
        val served = AtomicInteger()
        val released = CompletableDeferred<Unit>()
        engine.serve({
            val generation = served.incrementAndGet()
            get("/") { call.respondText("$generation") }
            get("/hang") {
                try {
                    hang.untilCancelled()
                } finally {
                    withContext(NonCancellable) { released.await() }
                    events.add("call ended")
                }
            }
        }, settings = { shutdownTimeout = FOR_EVER }) {
            server.monitor.subscribe(ApplicationStopped) { events.add("application stopped") }
            client.sendAsync(request("/hang").build(), BodyHandlers.discarding())
            hang.started.result()
            val reloader = thread(isDaemon = true) { server.reload() }
            hang.cancelled.result()
            // This call waits for the new application, and must leave the loop to the old call meanwhile.
            val during = client.sendAsync(request("/").build(), BodyHandlers.ofString())
            Thread.sleep(100)
            released.complete(Unit)
            assertReturns(reloader::join)
            assertEquals(listOf("call ended", "application stopped"), events)
            assertEquals(listOf("2", "2"), listOf(during.join().body(), get("/").body()))
        }
    }

    private companion object {
        const val FOR_EVER = 600_000L
    }
}

/** Ktor's shutdown hook stops the engine, while the handler that began the exit holds its loop for good. */
object ExitFromHandler {
    @JvmStatic
    fun main(args: Array<String>) = Engine.NIO.serve(
        routes = { get("/") { exitProcess(0) } },
        plugins = { monitor.subscribe(ApplicationStopped) { println("stopped") } },
        settings = {
            shutdownGracePeriod = 20
            shutdownTimeout = 100
        },
    ) {
        connect().send(head("GET /"))
        Thread.sleep(Long.MAX_VALUE)
    }
}
