package dev.ringlet.coroutines

import dev.ringlet.EventLoop
import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.IoBuffer
import dev.ringlet.net.ServerOptions
import dev.ringlet.net.TcpServer
import dev.ringlet.net.TcpStream
import dev.ringlet.testing.Await
import dev.ringlet.testing.OnDrivers
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineExceptionHandler
import kotlinx.coroutines.CoroutineName
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Deferred
import kotlinx.coroutines.Job
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.delay
import kotlinx.coroutines.isActive
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.supervisorScope
import kotlinx.coroutines.withContext
import kotlinx.coroutines.yield
import java.net.BindException
import java.net.InetSocketAddress
import java.net.ServerSocket
import java.net.Socket
import java.util.concurrent.CompletableFuture
import java.util.concurrent.ConcurrentLinkedQueue
import java.util.concurrent.atomic.AtomicInteger
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.EmptyCoroutineContext
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertIs
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.hours
import kotlin.time.Duration.Companion.milliseconds

@OnDrivers
class ServeTcpTest : CoroutineTest() {
    private class Served(val server: TcpServer, val call: Deferred<Unit>) {
        val address: InetSocketAddress = server.localAddress()
    }

    private fun serve(
        options: ServerOptions = ServerOptions.defaults(),
        context: CoroutineContext = EmptyCoroutineContext,
        handler: suspend CoroutineScope.(TcpStream) -> Unit,
    ): Served {
        val bound = CompletableFuture<TcpServer>()
        val call = CoroutineScope(runtime.dispatcher + context).async {
            serveTcp(ANY_PORT, options, bound::complete, handler)
        }
        closeLater(AutoCloseable { runBlocking { call.cancelAndJoin() } })
        return Served(Await.get(bound), call)
    }

    private suspend fun echo(stream: TcpStream) = IoBuffer.allocate(64).use { buffer ->
        while (stream.read(buffer).count() >= 0) stream.writeAll(buffer)
    }

    private fun Socket.assertEchoes() = apply {
        outputStream.write(7)
        assertEquals(7, inputStream.read())
    }

    private fun Socket.rest() = inputStream.readAllBytes().decodeToString()

    private fun assertFree(address: InetSocketAddress) = ServerSocket().use { it.bind(address) }

    @Test
    fun handlersAndTheirChildrenRunOnTheLoopOfTheirStream() {
        val places = ConcurrentLinkedQueue<Pair<EventLoop, EventLoop?>>()
        val served = serve(context = CoroutineName("inherited")) { stream ->
            launch {
                yield()
                places += stream.loop() to EventLoop.current()
                stream.writeAll(buffer("${coroutineContext[CoroutineName]?.name}"))
            }
        }
        repeat(64) { assertEquals("inherited", dial(served.address).rest()) }
        assertEquals(runtime.loops().map { it to it }.toSet<Pair<EventLoop, EventLoop?>>(), places.toSet())
    }

    @Test
    fun handlerThatThrowsIsLoggedAndEndsOnlyItsConnection() {
        val served = serve { stream ->
            if (stream.read(buffer(1)).buffer().text() == "!") throw Boom()
            echo(stream)
        }
        val healthy = dial(served.address).apply { outputStream.write(0) }
        assertEquals("", dial(served.address).apply { outputStream.write('!'.code) }.rest())
        assertIs<Boom>(logs.take("The handler of", 1).single().thrown)
        healthy.assertEchoes()
        assertTrue(served.call.isActive)
    }

    @Test
    fun exceptionHandlerOfTheContextTakesThePlaceOfTheLog() {
        val heard = CompletableFuture<Throwable>()
        val served = serve(context = CoroutineExceptionHandler { _, e -> heard.complete(e) }) { throw Boom() }
        assertEquals("", dial(served.address).rest())
        assertIs<Boom>(Await.get(heard))
        assertEquals(emptyList(), logs.matching("The handler of"))
    }

    @Test
    fun failureOfASupervisedChildOfAHandlerIsNotSwallowed() {
        val uncaught = CompletableFuture<Throwable>()
        val served = serve {
            Thread.currentThread().setUncaughtExceptionHandler { _, e -> uncaught.complete(e) }
            supervisorScope { launch { throw Boom() } }
        }
        dial(served.address)
        assertIs<Boom>(Await.get(uncaught))
    }

    @Test
    fun cancelLetsHandlersUnwindWithTheirStreamsAndFreesTheAddress() {
        val served = serve { stream ->
            try {
                echo(stream)
            } finally {
                withContext(NonCancellable) { delay(5).also { stream.writeAll(buffer("bye")) } }
            }
        }
        val clients = List(4) { dial(served.address).assertEchoes() }
        runBlocking { served.call.cancelAndJoin() }
        assertEquals(0, served.server.connectionCount())
        assertFree(served.address)
        assertEquals(List(4) { "bye" }, clients.map { it.rest() })
    }

    @Test
    fun cancelDuringTheStartFreesTheAddressToo() = on {
        val address = listenTcp(ANY_PORT).run { localAddress().also { awaitClose() } }
        repeat(20) {
            pending { serveTcp(address) {} }.cancelAndJoin()
            assertFree(address)
        }
    }

    @Test
    fun failedStartThrowsAndLeavesNothingBound() = on {
        assertFailsWith<BindException> { listenTcp(ANY_PORT).use { serveTcp(it.localAddress()) {} } }
        lateinit var address: InetSocketAddress
        val failing = { server: TcpServer ->
            address = server.localAddress()
            throw Boom()
        }
        assertFailsWith<Boom> { serveTcp(ANY_PORT, onBound = failing) {} }
        assertFree(address)
    }

    @Test
    fun gracefulShutdownRefusesNewClientsAndWaitsForTheOthers(): Unit = runBlocking {
        val served = serve { echo(it) }
        val client = dial(served.address).assertEchoes()
        val shutdown = pending { served.server.shutdown(1.hours) }
        Await.that("the address is free") { runCatching { assertFree(served.address) }.isSuccess }
        client.assertEchoes()
        assertTrue(shutdown.isActive && served.call.isActive)
        client.close()
        awaitAll(shutdown, served.call)
    }

    @Test
    fun handlerThatRacesEachRequestAgainstTheStopDoesNotCostTheGrace(): Unit = runBlocking {
        val served = serve { stream ->
            val reader = BufferedRentReader(stream)
            while (race({ reader.request(1) }, { stream.awaitServerStop().let { false } })) {
                IoBuffer.copyOf(checkNotNull(reader.readLine(80))).use { stream.writeAll(it) }
            }
            stream.writeAll(buffer("stopping: ${stream.isServerStopping}"))
        }
        val client = dial(served.address)
        repeat(50) {
            client.outputStream.write("x\n".toByteArray())
            assertEquals('x'.code, client.inputStream.read())
        }
        served.server.shutdown(1.hours)
        assertEquals("stopping: true", client.rest())
        served.call.await()
    }

    @Test
    fun cancelledHandlerFindsItsServerStopping() {
        val served = serve { stream ->
            try {
                echo(stream)
            } finally {
                val isStopping = stream.isServerStopping
                withContext(NonCancellable) {
                    stream.awaitServerStop()
                    stream.writeAll(buffer("$isStopping"))
                }
            }
        }
        val clients = List(8) { dial(served.address).assertEchoes() }
        served.call.cancel()
        assertEquals(List(8) { "true" }, clients.map { it.rest() })
    }

    @Test
    fun handlersThatOutstayTheGraceAreCancelled(): Unit = runBlocking {
        val handler = CompletableDeferred<Job?>()
        val served = serve {
            handler.complete(coroutineContext[Job])
            awaitCancellation()
        }
        val client = dial(served.address)
        val job = checkNotNull(handler.await())
        served.server.shutdown(5.milliseconds)
        served.call.await()
        assertTrue(job.isCancelled && job.isCompleted)
        assertEquals("", client.rest())
    }

    @Test
    fun clientBeyondTheLimitWaitsItsTurn() {
        val started = AtomicInteger()
        val served = serve(ServerOptions.defaults().withMaxConnections(2)) { stream ->
            started.incrementAndGet()
            echo(stream)
        }
        val (first, second) = List(2) { dial(served.address).assertEchoes() }
        val third = dial(served.address)
        repeat(20) { listOf(first, second).forEach { it.assertEchoes() } }
        assertEquals(2, started.get())
        first.close()
        third.assertEchoes()
    }

    @Test
    fun serverGoesOnWhileLoopsComeAndGo() {
        val served = serve { echo(it) }
        val clients = MutableList(16) { dial(served.address).assertEchoes() }
        repeat(3) {
            runtime.addLoop()
            runBlocking { runtime.retireLoop(runtime.loops().first()) }
            repeat(8) { clients += dial(served.address) }
            clients.forEach { it.assertEchoes() }
        }
    }
}
