package dev.ringlet.coroutines

import dev.ringlet.EventLoop
import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.MemoryPipe
import dev.ringlet.io.MessageWriter
import dev.ringlet.loop.LoopGroup
import dev.ringlet.testing.Certificates
import dev.ringlet.testing.OnDrivers
import dev.ringlet.testing.Threads
import dev.ringlet.tls.TlsConfig
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.delay
import kotlinx.coroutines.ensureActive
import kotlinx.coroutines.isActive
import kotlinx.coroutines.job
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.runInterruptible
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeout
import kotlinx.coroutines.withTimeoutOrNull
import kotlinx.coroutines.yield
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.ValueSource
import java.util.concurrent.CountDownLatch
import java.util.concurrent.atomic.AtomicBoolean
import kotlin.coroutines.CoroutineContext
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFalse
import kotlin.test.assertNotSame
import kotlin.test.assertNull
import kotlin.test.assertSame
import kotlin.test.assertTrue

/** What goes on while a task computes or blocks. A test that fails here mostly does so by not ending. */
@OnDrivers
class HeldLoopTest : CoroutineTest() {
    @OnDispatchers
    fun timeoutStopsCodeThatComputesOrBlocks(kind: Kind) {
        restart { it.loops(1) }
        for (view in kind.of(runtime).let { listOf(it, it.limitedParallelism(1)) }) {
            runBlocking(view) {
                assertNull(withTimeoutOrNull(5) { while (true) ensureActive() })
                assertNull(withTimeoutOrNull(5) { runInterruptible { CountDownLatch(1).hold() } })
                assertFalse(Thread.currentThread().isInterrupted)
            }
        }
    }

    @OnDispatchers
    fun timeoutStopsCodeThatComputesAfterAResult(kind: Kind) = on(kind) {
        assertNull(withTimeoutOrNull(20) { tripThrough(loop).also { while (true) ensureActive() } })
        assertNull(withTimeoutOrNull(20) { tripThrough(loop).also { runInterruptible { CountDownLatch(1).hold() } } })
        assertNull(withTimeoutOrNull(20) { while (true) tripThrough(loop) })
    }

    @Test
    fun longTimeoutCountsFromItsCallInAFloodOfThemToo() = on {
        for (flood in listOf(0, 200_000)) {
            repeat(flood) { withTimeout(60_000) {} }
            val start = System.nanoTime()
            assertNull(withTimeoutOrNull(1000) { while (true) ensureActive() })
            assertTrue(System.nanoTime() - start >= 1_000_000_000)
        }
        yield()
        assertEquals(0, loop.snapshot().pendingTimers())
    }

    @Test
    fun timeoutOnAHeldLoopCancelsAtOnceAndItsBodyWaitsForTheLoop() = on {
        var unwoundOn: EventLoop? = null
        fun start(cancelled: CountDownLatch) = pending {
            withTimeoutOrNull(5) {
                try {
                    launch(Dispatchers.Unconfined, CoroutineStart.UNDISPATCHED) {
                        runCatching { awaitCancellation() }.also { cancelled.countDown() }
                    }
                    awaitCancellation()
                } finally {
                    unwoundOn = EventLoop.current()
                }
            }
        }
        // On a busy machine the time can be up before the body has suspended.
        val (cancelled, waiter) = generateSequence {
            CountDownLatch(1).let { it to start(it) }
        }.first { !it.second.isCompleted }
        cancelled.hold()
        assertFalse(waiter.isCompleted)
        waiter.await()
        assertSame(loop, unwoundOn)
    }

    @Test
    fun timeoutsThatRaceResultsBesideSlowTasksLoseNothing() {
        for (kind in Kind.entries - Kind.DEFAULT) {
            val link = link()
            val sent = inBackground {
                repeat(400) { link.out().write(it).also { _ -> Threads.spin(700_000L + 2000 * it) } }
                link.peer.shutdownOutput()
            }
            on(kind) {
                val hog = launch { while (isActive) delay(3).also { Threads.spin(2_000_000) } }
                var count = 0
                while (true) {
                    val got = withTimeoutOrNull(1) { listOfNotNull(link.stream.receive()) } ?: continue
                    (got.firstOrNull() ?: break).use { it.readBytes() }.forEach { assertEquals(count++.toByte(), it) }
                }
                assertEquals(400, count)
                hog.cancel()
            }
            sent.get()
        }
    }

    @Test
    fun timeoutWaitsForABlockThatGotItsResultInAnInnerScope() = on(Kind.PINNED) {
        val lines = MemoryPipe(16).also(::closeLater).let { pipe ->
            pipe.client().writeAll(buffer("a\n"))
            BufferedRentReader(pipe.server())
        }
        val fired = CountDownLatch(1)
        var waited = false
        withTimeout(60_000) {
            coroutineScope { lines.readLine(8) }
            val expiry = Expiry(LoopGroup.unwrap(runtime), coroutineContext.job) {
                // The retry is on the timer thread, and the first attempt on the test's.
                waited = Thread.currentThread().name.endsWith("-timers")
                fired.countDown()
            }
            // No latch, since a block that parks is not waited for.
            val holding = AtomicBoolean()
            inBackground { expiry.run().also { holding.set(true) } }
            while (!holding.get()) Thread.yield()
            fired.hold()
        }
        assertTrue(waited)
    }

    @ParameterizedTest
    @ValueSource(ints = [1, 2])
    fun closeEndsThoughATaskKeepsWaitingForBalancedOnes(loops: Int) {
        restart { it.loops(loops) }
        val balanced = runtime.balancedDispatcher
        val began = CountDownLatch(5)
        val job = CoroutineScope(balanced).launch { while (true) runBlocking(balanced) { began.countDown() } }
        began.hold()
        runtime.close()
        runBlocking { job.join() }
        assertTrue(job.isCancelled)
    }

    @Test
    fun dueDelayGoesBeforeQueuedTasks() {
        restart { it.loops(1) }
        for (dispatcher in listOf(loop.dispatcher, runtime.dispatcher)) {
            runBlocking(dispatcher) {
                var ran = 0
                repeat(200) { launch { Threads.spin(1_000_000).also { ran++ } } }
                delay(2)
                // Each takes a millisecond or more, and the delay is at most a slice and a task late.
                assertTrue(ran <= 5, "$ran tasks ran first")
            }
        }
    }

    private class Wrapper(private val inner: CoroutineDispatcher) : CoroutineDispatcher() {
        override fun dispatch(context: CoroutineContext, block: Runnable) = inner.dispatch(context, block)
    }

    @ParameterizedTest
    @ValueSource(ints = [1, 2, 3])
    fun balancedCoroutinesGoOnBesideATaskThatBlocks(loops: Int) {
        restart { it.loops(loops) }
        val balanced = runtime.balancedDispatcher
        for (view in listOf(balanced, balanced.limitedParallelism(2), Wrapper(balanced))) {
            runBlocking(view) {
                val channel = Channel<Int>(1)
                val release = CountDownLatch(1)
                val waits = listOf<suspend () -> Unit>(
                    { yield() },
                    { delay(5) },
                    { channel.receive() },
                    { withTimeoutOrNull(5) { awaitCancellation() } },
                    { withContext(Dispatchers.IO) {} },
                )
                val calls = listOf<suspend () -> Unit>(
                    { callBlocking { release.hold() } },
                    { withTimeoutOrNull(5) { callBlocking { CountDownLatch(1).hold() } } },
                )
                val done = CountDownLatch(waits.size + calls.size)
                for (wait in waits + calls) {
                    launch(start = CoroutineStart.UNDISPATCHED) {
                        wait().also { done.countDown() }
                    }
                }
                channel.trySend(1)
                release.countDown()
                done.hold()
            }
        }
    }

    @ParameterizedTest
    @ValueSource(ints = [1, 2])
    fun runBlockingInsideABalancedCoroutineReturns(loops: Int) {
        restart { it.loops(loops) }
        on(Kind.BALANCED) {
            val job = pending { delay(2).let { 7 } }
            assertEquals(7, runBlocking { job.await() })
            val outer = Thread.currentThread()
            runBlocking(runtime.balancedDispatcher) {
                assertNotSame(outer, Thread.currentThread())
                listenTcp(ANY_PORT).use { connectTcp(it.localAddress()).close() }
            }
        }
        assertEquals(loops, runtime.loops().size)
    }

    @ParameterizedTest
    @ValueSource(ints = [1, 2])
    fun plainRunBlockingInsideABalancedCoroutineCanDoIo(loops: Int) {
        restart { it.loops(loops) }
        val bothHeld = CountDownLatch(2)
        val blocking = {
            runBlocking {
                bothHeld.apply { countDown() }.hold()
                assertEquals(1, callBlocking { 1 })
                listenTcp(ANY_PORT).use { listener ->
                    connectTcp(listener.localAddress()).use { it.writeAll(buffer("line\n".repeat(200))) }
                    listener.accept().use {
                        val lines = BufferedRentReader(it)
                        repeat(200) { assertEquals("line", lines.readLine(8)) }
                    }
                }
            }
        }
        on(Kind.BALANCED) { List(2) { async { blocking() } }.awaitAll() }
    }

    @Test
    fun streamsOfOtherLoopsDoNotWaitForTheLoopThatTheCallCameFrom() {
        restart { it.loops(2) }
        val pipe = closeLater(MemoryPipe(16))
        val listener = listen()
        on(Kind.BALANCED) {
            val accepted = async { listener.accept().acceptTls(TlsConfig.builder(Certificates.server()).build()) }
            val config = TlsConfig.builder(Certificates.anonymous()).build()
            val tls = closeLater(connect(listener.localAddress()).connectTls(config, "localhost"))
            for ((from, to) in listOf(tls to closeLater(accepted.await()), pipe.client() to pipe.server())) {
                withContext(otherLoop.dispatcher) {
                    val done = CountDownLatch(1)
                    val line = pending(runtime.balancedDispatcher) {
                        BufferedRentReader(to).readLine(8).also { done.countDown() }
                    }
                    pending(runtime.balancedDispatcher) { MessageWriter(from).send("hi\n".toByteArray()) }
                    done.hold()
                    assertEquals("hi", line.await())
                }
            }
        }
    }

    @Test
    fun stickyCoroutinesStayOffTheSpareLoop() {
        restart { it.loops(1) }
        on(Kind.BALANCED) {
            val sticky = runBlocking(runtime.balancedDispatcher) {
                pending { withContext(runtime.dispatcher) { EventLoop.current() } }
            }
            assertSame(loop, sticky.await())
        }
    }

    @Test
    fun startedBalancedCoroutinesSpreadOverEveryLoop() {
        restart { it.loops(4) }
        on(Kind.BALANCED) {
            val go = CompletableDeferred<Unit>()
            for (wait in listOf<suspend () -> Unit>({ go.await() }, { delay(2) }, { yield() })) {
                val arrived = CountDownLatch(4)
                val allStarted = Job()
                val used =
                    List(4) {
                        pending {
                            // A delay can be over before it has suspended, and this thread has yet to start the others.
                            do wait() while (allStarted.isActive)
                            arrived.apply { countDown() }.hold()
                            EventLoop.current()
                        }
                    }
                allStarted.complete()
                go.complete(Unit)
                assertEquals(runtime.loops().toSet(), used.awaitAll().toSet())
            }
        }
    }

    @Test
    fun balancedTimersOutliveTheirLoop() = on(Kind.BALANCED) {
        val added = runtime.addLoop()
        for (end in listOf<(EventLoop) -> Unit>({ it.shutdown() }, { runtime.retireLoopAsync(it) })) {
            val doomed = (runtime.loops() - added).first()
            val sleeper = withContext(doomed.dispatcher) {
                async(runtime.balancedDispatcher + Job(), CoroutineStart.UNDISPATCHED) {
                    delay(50).let { "woke" }
                }
            }
            end(doomed)
            assertEquals("woke", sleeper.await())
        }
    }
}
