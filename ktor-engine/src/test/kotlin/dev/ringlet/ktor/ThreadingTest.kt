package dev.ringlet.ktor

import dev.ringlet.EventLoop
import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.OnBothDrivers
import dev.ringlet.ktor.support.basicRoutes
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.randomBytes
import dev.ringlet.ktor.support.result
import dev.ringlet.ktor.support.serve
import io.ktor.server.request.receiveChannel
import io.ktor.server.request.receiveStream
import io.ktor.server.request.receiveText
import io.ktor.server.response.respondBytesWriter
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import io.ktor.server.routing.post
import io.ktor.utils.io.jvm.javaio.toInputStream
import io.ktor.utils.io.toByteArray
import io.ktor.utils.io.writeStringUtf8
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.asCoroutineDispatcher
import kotlinx.coroutines.async
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.delay
import kotlinx.coroutines.launch
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeoutOrNull
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.CountDownLatch
import java.util.concurrent.CyclicBarrier
import java.util.concurrent.Executor
import java.util.concurrent.LinkedBlockingQueue
import java.util.concurrent.TimeUnit
import kotlin.coroutines.ContinuationInterceptor
import kotlin.test.assertContains
import kotlin.test.assertContentEquals
import kotlin.test.assertEquals
import kotlin.test.assertTrue

class ThreadingTest {
    @OnBothDrivers
    fun connectionAndItsHandlersStayOnOneLoop(engine: Engine) {
        val loopsByClient = ConcurrentHashMap<Int, MutableSet<EventLoop?>>()
        engine.serve(
            routes = {
                post("/") {
                    val loops = loopsByClient.computeIfAbsent(call.request.local.remotePort) { HashSet() }
                    loops.add(EventLoop.current())
                    call.receiveText()
                    delay(1)
                    loops.add(call.async { EventLoop.current() }.await())
                    withContext(Dispatchers.IO) { Thread.yield() }
                    loops.add(EventLoop.current())
                    call.respondText("done")
                }
            },
            loopCount = 2,
        ) {
            val request = head("POST /", "Content-Length: 100000") + "x".repeat(100_000)
            val clients = List(8) { connect() }
            repeat(3) { for (client in clients) assertEquals("done", client.exchange(request).body) }
            assertEquals(8, loopsByClient.size)
            for (loops in loopsByClient.values) assertContains(checkNotNull(runtime).loops(), loops.single())
        }
    }

    @OnBothDrivers
    fun writersThatBlockRunSideBySideOnRingIo(engine: Engine) {
        val all = CyclicBarrier(40)
        engine.serve({
            get("/") {
                call.respondBytesWriter {
                    all.await(20, TimeUnit.SECONDS)
                    writeStringUtf8("${currentCoroutineContext()[ContinuationInterceptor]}")
                }
            }
        }) {
            val clients = List(all.parties) { connect() }
            repeat(3) {
                for (client in clients) client.send(head("GET /"))
                for (client in clients) assertEquals("Dispatchers.RingIO", client.exchange("").body)
            }
        }
    }

    @OnBothDrivers
    fun callThatIsCancelledWhileItWaitsForTheHandlerDispatcherNeverStarts(engine: Engine) {
        val tasks = LinkedBlockingQueue<Runnable>()
        val handled = LinkedBlockingQueue<String>()
        engine.serve(
            routes = { get("/") { handled.add("it ran") } },
            settings = { handlerDispatcher = Executor(tasks::add).asCoroutineDispatcher() },
        ) {
            val client = connect().send(head("GET /"))
            val task = tasks.take()
            client.reset()
            val http = (server.engine as RingletApplicationEngine).servers.single()
            while (http.snapshot().openConnections() > 0) Thread.sleep(1)
            task.run()
            assertEquals(listOf(), handled.toList())
        }
    }

    @OnBothDrivers
    fun writerStartsWhileItsLoopIsHeld(engine: Engine) {
        val outcomes = LinkedBlockingQueue<Boolean>()
        engine.serve({
            get("/") {
                val started = CountDownLatch(1)
                val response = call.launch(start = CoroutineStart.UNDISPATCHED) {
                    call.respondBytesWriter { started.countDown() }
                }
                outcomes += started.await(20, TimeUnit.SECONDS)
                response.join()
            }
        }) {
            val client = connect()
            repeat(20) {
                client.exchange(head("GET /"))
                assertTrue(outcomes.take())
            }
        }
    }

    @OnBothDrivers
    fun callAndItsConnectionOutliveARetiredLoop(engine: Engine) {
        val home = CompletableDeferred<EventLoop>()
        engine.serve(
            routes = {
                basicRoutes()
                post("/") {
                    home.complete(checkNotNull(EventLoop.current()))
                    call.respondText(call.receiveText())
                }
            },
            loopCount = 2,
        ) {
            val client = connect().send(head("POST /", "Content-Length: 2"))
            checkNotNull(runtime).retireLoopAsync(home.result()).join()
            assertEquals("ok", client.exchange("ok").body)
            assertEquals("hello", client.exchange(head("GET /")).body)
        }
    }

    @OnBothDrivers
    fun handlerBlockedInReceiveStreamHoldsNoOtherUp(engine: Engine) {
        val reading = CompletableDeferred<Unit>()
        engine.serve({
            basicRoutes()
            get("/where") { call.respondText("${EventLoop.current() != null}") }
            post("/stream") {
                val stream = call.receiveStream()
                delay(1)
                reading.complete(Unit)
                call.respondText(stream.readAllBytes().decodeToString())
            }
        }) {
            val uploader = connect().send(head("POST /stream", "Content-Length: 2"))
            reading.result()
            assertEquals("hello", connect().exchange(head("GET /")).body)
            assertEquals("ok", uploader.exchange("ok").body)
            assertEquals("true", uploader.exchange(head("GET /where")).body)
        }
    }

    @OnBothDrivers
    fun blockingOnTheBodyChannelFailsAtOnceAndNamesTheRemedy(engine: Engine) = engine.serve({
        post("/") { call.respondText("${call.receiveChannel().toInputStream().read()}") }
    }) {
        val response = connect().exchange(head("POST /", "Content-Length: 2"))
        assertEquals(500, response.status)
        assertContains(response.body, "handlerDispatcher")
    }

    @OnBothDrivers
    fun handlersMayBlockOnADispatcherOfTheirOwn(engine: Engine) {
        val blocked = CompletableDeferred<Unit>()
        val released = CompletableDeferred<String>()
        engine.serve(
            routes = {
                basicRoutes()
                get("/block") {
                    blocked.complete(Unit)
                    call.respondText(released.result())
                }
            },
            settings = { handlerDispatcher = Dispatchers.IO },
        ) {
            val client = connect().send(head("GET /block") + head("GET /"))
            blocked.result()
            val body = randomBytes(500_000)
            assertContentEquals(body, post("/echo", body).body())
            released.complete("released")
            assertEquals(listOf("released", "hello"), List(2) { client.response().body })
        }
    }

    @OnBothDrivers
    fun readThatTimesOutLosesNothing(engine: Engine) {
        val timedOut = CompletableDeferred<Boolean?>()
        engine.serve({
            post("/") {
                val body = call.receiveChannel()
                timedOut.complete(withTimeoutOrNull(20) { body.awaitContent(4) })
                call.respondText(body.toByteArray().decodeToString())
            }
        }) {
            val client = connect().send(head("POST /", "Content-Length: 4") + "ab")
            assertEquals(null, timedOut.result())
            assertEquals("abcd", client.exchange("cd").body)
        }
    }
}
