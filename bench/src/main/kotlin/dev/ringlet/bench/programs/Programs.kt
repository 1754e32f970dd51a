package dev.ringlet.bench.programs

import dev.ringlet.coroutines.RingIO
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.ExperimentalCoroutinesApi
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.channels.produce
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.delay
import kotlinx.coroutines.ensureActive
import kotlinx.coroutines.flow.MutableSharedFlow
import kotlinx.coroutines.flow.asFlow
import kotlinx.coroutines.flow.buffer
import kotlinx.coroutines.flow.collect
import kotlinx.coroutines.flow.count
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.flow.flatMapMerge
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.flow.onEach
import kotlinx.coroutines.flow.take
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.selects.select
import kotlinx.coroutines.sync.Mutex
import kotlinx.coroutines.sync.Semaphore
import kotlinx.coroutines.sync.withLock
import kotlinx.coroutines.sync.withPermit
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeoutOrNull
import kotlinx.coroutines.yield
import org.openjdk.jmh.infra.Blackhole
import kotlin.coroutines.ContinuationInterceptor

/**
 * An ordinary program, as it would be written for `Dispatchers.Default`.
 *
 * @property balanced the most time that the balanced dispatcher should take, as a multiple of that one's, if it has a target
 * @property sticky the same for the sticky dispatcher, which is not run where that is null
 */
internal class Program(
    val name: String,
    val about: String,
    val balanced: Double? = 1.05,
    val sticky: Double? = null,
    val body: suspend CoroutineScope.() -> Unit,
)

// An amount of work and not of time, so that threads which share a CPU take longer. A token takes about 2 ns.
private fun compute(micros: Int) = Blackhole.consumeCPU(500L * micros)

private suspend fun together(count: Int, block: suspend CoroutineScope.(Int) -> Unit) =
    coroutineScope { repeat(count) { launch { block(it) } } }

private val CoroutineScope.dispatcher get() = coroutineContext[ContinuationInterceptor] as CoroutineDispatcher

private val CoroutineScope.io get() = if (dispatcher === Dispatchers.Default) Dispatchers.IO else Dispatchers.RingIO

private suspend fun fibonacci(n: Int): Int = if (n < 2) {
    n.also { compute(2) }
} else {
    coroutineScope { async { fibonacci(n - 1) }.let { fibonacci(n - 2) + it.await() } }
}

@OptIn(ExperimentalCoroutinesApi::class)
internal val PROGRAMS: List<Program> = listOf(
    Program("apart", "Channel ping-pong, after the parent computed for 5 ms", sticky = 5.0) {
        val ping = Channel<Int>()
        val pong = Channel<Int>()
        launch { for (ball in ping) pong.send(ball) }
        compute(5000)
        repeat(100_000) { check(ping.send(it).run { pong.receive() } == it) }
        ping.close()
    },
    Program("actor", "An actor that answers four clients", sticky = 3.0) {
        val requests = Channel<CompletableDeferred<Int>>()
        launch { for (reply in requests) reply.complete(1) }
        together(4) { repeat(15_000) { CompletableDeferred<Int>().also { requests.send(it) }.await() } }
        requests.close()
    },
    Program("workers", "Eight idle workers on a channel, then 64 jobs of 2 ms") {
        val jobs = Channel<Int>()
        repeat(8) { launch { for (micros in jobs) compute(micros) } }
        delay(1)
        repeat(64) { jobs.send(2000) }
        jobs.close()
    },
    Program("children", "Eight children that delay(2) and then compute") {
        together(8) { delay(2).also { compute(5000) } }
    },
    Program("delays", "Fifty delay(2) beside one task of 100 ms") {
        launch { repeat(50) { delay(2) } }
        yield()
        compute(100_000)
    },
    Program("yielders", "Four coroutines that compute for 10 µs between yields") {
        together(4) { repeat(1000) { yield().also { compute(10) } } }
    },
    Program("pipeline", "Three flow stages of 5 µs, with buffers between") {
        val stage: suspend (Int) -> Unit = { compute(5) }
        (1..3000).asFlow().onEach(stage).buffer().onEach(stage).buffer().onEach(stage).collect()
    },
    Program("rendezvous", "A producer and a consumer of 30 µs each, with no buffer") {
        for (item in produce { repeat(600) { send(it).also { compute(30) } } }) compute(30)
    },
    Program("small-jobs", "Eight workers on a buffered channel, with jobs of 5 µs") {
        val jobs = produce(capacity = 64) { repeat(8000) { send(5) } }
        together(8) { for (micros in jobs) compute(micros) }
    },
    Program("fork-join", "A recursive tree of async, with leaves of 2 µs") { check(fibonacci(19) == 4181) },
    Program("bursts", "Eight jobs of 100 µs and a serial step, again and again") {
        repeat(40) { List(8) { async { compute(100) } }.awaitAll().also { compute(200) } }
    },
    Program("mutex", "Sixteen coroutines that compute 5 µs outside a Mutex and 1 µs inside") {
        val mutex = Mutex()
        together(16) { repeat(400) { mutex.withLock { compute(1) }.also { compute(5) } } }
    },
    Program("semaphore", "200 calls that hold one of 16 permits over a delay(1)") {
        val permits = Semaphore(16)
        together(200) { permits.withPermit { delay(1).also { compute(50) } } }
    },
    Program("merge", "flatMapMerge over flows that compute") {
        val merged = (1..200).asFlow().flatMapMerge { flow { repeat(20) { emit(compute(10)) } } }
        check(merged.count() == 4000)
    },
    Program("broadcast", "A SharedFlow with eight subscribers") {
        val events = MutableSharedFlow<Int>(extraBufferCapacity = 16)
        repeat(8) { launch { events.take(3000).collect { compute(1) } } }
        events.subscriptionCount.first { it == 8 }
        repeat(3000) { events.emit(it) }
    },
    Program("select", "A select over four producers") {
        val sources = List(4) { produce { repeat(10_000) { send(it) } } }.toMutableList()
        while (sources.isNotEmpty()) {
            select { sources.forEach { from -> from.onReceiveCatching { if (it.isClosed) sources -= from } } }
        }
    },
    Program("limited", "Eight coroutines that guard a counter with limitedParallelism(1)") {
        val serial = dispatcher.limitedParallelism(1)
        var count = 0
        together(8) { repeat(3000) { withContext(serial) { count++ }.also { compute(1) } } }
        check(count == 24_000)
    },
    Program("sleepers", "5,000 coroutines that each delay five times") {
        together(5000) { index -> repeat(5) { delay(1L + index % 5) } }
    },
    Program("deadline", "Five timeouts of 10 ms round code that computes") {
        repeat(5) { withTimeoutOrNull(10) { repeat(2000) { ensureActive().also { compute(10) } } } }
    },
    Program("nested", "A coroutine that calls runBlocking on its own dispatcher") {
        repeat(100) { runBlocking(dispatcher) { compute(20) } }
    },
    // These come last, since the threads that they leave in the pool slow Dispatchers.Default down.
    Program("stock-io-hop", "One coroutine that calls withContext(Dispatchers.IO) for 1 µs", null) {
        repeat(1000) { withContext(Dispatchers.IO) { compute(1) } }
    },
    Program("io-hop", "The same, with RingIO on Ringlet's rows", null) {
        repeat(1000) { withContext(io) { compute(1) } }
    },
    Program("io-hops", "32 coroutines that call withContext(IO or RingIO) for 1 µs", 1.2, sticky = 1.2) {
        together(32) { repeat(300) { withContext(io) { compute(1) } } }
    },
)
