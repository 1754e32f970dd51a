package dev.ringlet.bench.soak

import dev.ringlet.RingRuntime
import dev.ringlet.bench.harness.Child
import dev.ringlet.coroutines.awaitClose
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.coroutines.onEveryLoop
import dev.ringlet.coroutines.receiveAsFlow
import dev.ringlet.coroutines.runRing
import dev.ringlet.coroutines.serveTcp
import dev.ringlet.coroutines.writeAll
import dev.ringlet.net.TcpServer
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.yield
import java.lang.management.ManagementFactory
import java.nio.file.Path
import java.util.Locale
import java.util.concurrent.CompletableFuture
import java.util.concurrent.ScheduledFuture
import java.util.concurrent.TimeUnit.MILLISECONDS
import kotlin.random.Random

private typealias Costs = Map<String, Double>

/** Prints what a connection and a timer cost when there are many, and when there are a tenth as many. */
internal fun printScale(runtime: RingRuntime, connections: Int) {
    println("CPU is that of the loop threads, in user and kernel mode. Heap is measured after a collection.")
    runtime.use {
        compare("connections", connections) { runtime.connectionCosts(it, roundTrips = connections * 20) }
        compare("timers", connections * 100, runtime::timerCosts)
    }
}

private fun compare(items: String, count: Int, measure: (Int) -> Costs) {
    // The first measurement only warms the compiler up.
    val (_, few, many) = listOf(count, count / 10, count).map(measure)
    println("\n" + items.padEnd(30) + cells(count / 10, count, "ratio"))
    for ((name, small) in few) {
        val large = many.getValue(name)
        println(name.padEnd(30) + "%12.0f%12.0f%12.2f".format(Locale.ROOT, small, large, large / small))
    }
}

private fun RingRuntime.cpuNanosEach(count: Int, work: () -> Unit): Double {
    fun total() = runRing(this) { onEveryLoop { ManagementFactory.getThreadMXBean().currentThreadCpuTime }.sum() }
    val before = total()
    work()
    return (total() - before).toDouble() / count
}

private fun RingRuntime.connectionCosts(count: Int, roundTrips: Int): Costs {
    val bound = CompletableFuture<TcpServer>()
    CoroutineScope(dispatcher).launch {
        serveTcp(ANY_PORT, onBound = bound::complete) { stream ->
            stream.receiveAsFlow().collect { received -> received.use { stream.writeAll(it) } }
        }
    }.invokeOnCompletion { it?.let(bound::completeExceptionally) }
    val server = bound.join()
    val java = Path.of(System.getProperty("java.home"), "bin", "java")
    val command = listOf("$java", "-cp", System.getProperty("java.class.path"), FarEnds::class.java.name)
    val heapBefore = heapAfterGc().used
    return Child("the far ends", command + "${server.localAddress().port}").use { farEnds ->
        val opening = cpuNanosEach(count) { farEnds.ask("open $count") }
        val heap = heapAfterGc().used - heapBefore
        mapOf(
            "CPU ns to accept and greet" to opening,
            "CPU ns per round trip" to cpuNanosEach(roundTrips) { farEnds.ask("echo $roundTrips") },
            "heap bytes while idle" to heap.toDouble() / count,
        )
    }.also { runRing(this) { server.awaitClose() } }
}

private fun RingRuntime.timerCosts(count: Int): Costs {
    val loop = next()

    // In slices, as an application would, so that the loop keeps turning.
    fun forEachTimer(action: (Int) -> Unit) = runBlocking(loop.dispatcher) {
        repeat(count) {
            action(it)
            if (it % 1000 == 0) yield()
        }
    }
    val timers = arrayOfNulls<ScheduledFuture<*>>(count)
    val allFired = CompletableDeferred<Unit>()
    var fired = 0
    val fire = Runnable { if (++fired == count) allFired.complete(Unit) }
    val heapBefore = heapAfterGc().used
    val starting = cpuNanosEach(count) {
        forEachTimer { timers[it] = loop.schedule(fire, Random.nextLong(600_000, 3_600_000), MILLISECONDS) }
    }
    val heap = heapAfterGc().used - heapBefore
    val cancelling = cpuNanosEach(count) { forEachTimer { timers[it]?.cancel(false) } }
    timers.fill(null)
    val firing = cpuNanosEach(count) {
        // As many fall due in each tick at either scale, or the cost of waking would be shared unevenly.
        forEachTimer { loop.schedule(fire, count / 1000 + Random.nextLong(count / 1000 + 1L), MILLISECONDS) }
        runBlocking { allFired.await() }
    }
    return mapOf(
        "CPU ns to start" to starting,
        "CPU ns to cancel" to cancelling,
        "CPU ns to start and fire" to firing,
        "heap bytes while pending" to heap.toDouble() / count,
    )
}
