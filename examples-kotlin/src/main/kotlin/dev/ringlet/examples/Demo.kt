package dev.ringlet.examples

import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.connectTcp
import dev.ringlet.coroutines.onEveryLoop
import dev.ringlet.coroutines.readExact
import dev.ringlet.coroutines.runRing
import dev.ringlet.coroutines.serveTcp
import dev.ringlet.coroutines.writeAll
import dev.ringlet.io.IoBuffer
import dev.ringlet.net.ServerOptions
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.launch
import picocli.CommandLine.Command
import picocli.CommandLine.Option
import java.net.InetAddress
import java.net.InetSocketAddress
import java.util.Locale
import kotlin.random.Random
import kotlin.time.Duration
import kotlin.time.Duration.Companion.seconds
import kotlin.time.TimeSource

private const val MESSAGE_BYTES = 1024

@Command(name = "demo", description = ["Runs the echo server and its clients on loopback, and checks every byte."])
internal class Demo : Program() {
    @Option(names = ["--connections"], paramLabel = "N", description = ["Clients on each loop."])
    private var connections = 16

    @Option(names = ["--seconds"], paramLabel = "S", description = ["Time to measure, after half as long a warm-up."])
    private var length = 2.0

    override fun run(runtime: RingRuntime) {
        inRange("--connections", connections, 1, 10_000)
        val time = inRange("--seconds", length, 0.01, 3600.0).seconds
        println(
            "Echo of $MESSAGE_BYTES-byte messages on ${driverName(runtime)}, with $connections clients on each loop",
        )
        val loops = runRing(runtime) {
            val address = CompletableDeferred<InetSocketAddress>()
            val server = launch {
                val anyPort = InetSocketAddress(InetAddress.getLoopbackAddress(), 0)
                val evenly = ServerOptions.defaults().withSingleAcceptor()
                serveTcp(anyPort, evenly, onBound = { address.complete(it.localAddress()) }) { echo(it) }
            }
            measure(runtime, address.await(), time / 2)
            measure(runtime, address.await(), time).also { server.cancelAndJoin() }
        }
        row("loop", "round trips/s", "median us", "99% us")
        loops.forEachIndexed { index, it -> row(index, (it.count / length).toLong(), it.at(0.5), it.at(0.99)) }
        println("${loops.sumOf { it.count }} round trips, every byte checked")
    }

    private suspend fun measure(runtime: RingRuntime, server: InetSocketAddress, time: Duration) = runtime.onEveryLoop {
        // The clients of a loop are pinned to it, so they share this without a lock.
        val latencies = Latencies()
        coroutineScope { repeat(connections) { launch { client(server, time, latencies) } } }
        latencies
    }

    private suspend fun client(server: InetSocketAddress, time: Duration, latencies: Latencies) {
        connectTcp(server).use { stream ->
            IoBuffer.allocate(MESSAGE_BYTES).use { buffer ->
                val message = Random.nextBytes(MESSAGE_BYTES)
                val end = TimeSource.Monotonic.markNow() + time
                do {
                    // No message is like the one before, so a stale reply shows.
                    message[Random.nextInt(MESSAGE_BYTES)]++
                    val sent = TimeSource.Monotonic.markNow()
                    stream.writeAll(buffer.writeBytes(message))
                    stream.readExact(buffer)
                    latencies.add(sent.elapsedNow())
                    check(buffer.readBytes().contentEquals(message)) { "a message came back changed" }
                } while (end.hasNotPassedNow())
            }
        }
    }

    private fun row(vararg cells: Any) = println("%4s %15s %11s %9s".format(Locale.ROOT, *cells))
}

/** Counts of round trips by microsecond, up to a second. For one loop. */
private class Latencies {
    private val counts = IntArray(1_000_000)
    var count = 0L
        private set

    fun add(latency: Duration) {
        counts[latency.inWholeMicroseconds.coerceAtMost(counts.lastIndex.toLong()).toInt()]++
        count++
    }

    /** The microseconds within which this share of the round trips ended. */
    fun at(share: Double): Int {
        var seen = 0L
        return counts.indexOfFirst {
            seen += it
            seen >= share * count
        }
    }
}
