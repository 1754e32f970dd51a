package dev.ringlet.bench.micro

import dev.ringlet.bench.servers.ANY_LOOPBACK_PORT
import dev.ringlet.bench.servers.echo
import dev.ringlet.coroutines.accept
import dev.ringlet.coroutines.listenTcp
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.delay
import kotlinx.coroutines.future.future
import kotlinx.coroutines.job
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.yield
import java.net.Socket
import java.util.concurrent.CountDownLatch
import kotlin.random.Random
import kotlin.system.measureNanoTime

/** Coroutines that yield until it is closed, with an echo connection served among them. One thread uses it. */
internal class Crowd(row: String, size: Int) : AutoCloseable {
    private val scope = CoroutineScope(dispatcherOf(row))
    private val message = Random.nextBytes(1024)
    private val client = Socket().apply { tcpNoDelay = true }

    init {
        val listener = scope.future { listenTcp(ANY_LOOPBACK_PORT) }.join()
        scope.launch { listener.use { it.accept() }.use { echo(it) } }
        client.connect(listener.localAddress())
        roundTrip()
        val started = CountDownLatch(size)
        repeat(size) {
            scope.launch {
                started.countDown()
                while (true) yield()
            }
        }
        started.await()
    }

    /** Timed inside the coroutine, so that its wait to start does not count. */
    fun delayOnce(millis: Long) =
        TurnGate.record(scope.future { measureNanoTime { delay(millis) } }.join() - millis * 1_000_000)

    fun echoOnce() = TurnGate.record(measureNanoTime(::roundTrip))

    private fun roundTrip() {
        message[0]++
        client.getOutputStream().write(message)
        check(client.getInputStream().readNBytes(message.size).contentEquals(message)) { "the server sent wrong bytes" }
    }

    override fun close() = client.use { runBlocking { scope.coroutineContext.job.cancelAndJoin() } }
}
