package dev.ringlet.coroutines

import dev.ringlet.RingRuntime
import dev.ringlet.testing.Await
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.asContextElement
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.delay
import kotlinx.coroutines.joinAll
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.runInterruptible
import kotlinx.coroutines.slf4j.MDCContext
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeoutOrNull
import org.junit.jupiter.params.ParameterizedClass
import org.junit.jupiter.params.provider.ValueSource
import org.slf4j.MDC
import java.util.concurrent.CompletableFuture
import java.util.concurrent.CountDownLatch
import java.util.concurrent.Semaphore
import java.util.concurrent.atomic.AtomicInteger
import kotlin.test.AfterTest
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertNull
import kotlin.test.assertSame
import kotlin.test.assertTrue

/** What blocking code expects of `Dispatchers.IO`, beyond what [ConformanceTest] has for every dispatcher. */
@ParameterizedClass
@ValueSource(strings = ["IO", "RingIO"])
class BlockingConformanceTest(name: String) {
    private val io = if (name == "IO") Dispatchers.IO else Dispatchers.RingIO
    private val threads = maxOf(64, Runtime.getRuntime().availableProcessors())
    private val gate = CountDownLatch(1)
    private val entered = Semaphore(0)

    @AfterTest
    fun openGate() = gate.countDown()

    private fun CoroutineScope.block(count: Int, dispatcher: CoroutineDispatcher) = List(count) {
        launch(dispatcher) { entered.release().also { gate.hold() } }
    }

    /** Waits for this many to enter, and gives one more the time to do so wrongly. */
    private fun assertEntered(count: Int) {
        entered.acquire(count)
        Thread.sleep(50)
        assertEquals(0, entered.availablePermits())
    }

    @Test
    fun sixtyFourCallsBlockAtOnceAndViewsHaveThreadsBesideThem() = runBlocking {
        block(threads + 1, io)
        assertEntered(threads)
        block(101, io.limitedParallelism(100))
        assertEntered(100)
        block(2, io.limited(1, "database"))
        assertEntered(1)
        openGate()
    }

    @Test
    fun aViewOfAViewIsBoundByBoth() = runBlocking {
        val outer = io.limitedParallelism(3)
        block(5, outer.limitedParallelism(2))
        assertEntered(2)
        block(5, outer.limitedParallelism(10))
        assertEntered(1)
        openGate()
    }

    @Test
    fun nothingIsRefusedAndACancelledCoroutineDoesNotRun() = runBlocking {
        val view = io.limitedParallelism(1)
        block(1, view)
        val ran = AtomicInteger()
        val waiting = List(100_000) { launch(view) { ran.incrementAndGet() } }
        waiting.take(10).forEach { it.cancel() }
        openGate()
        waiting.joinAll()
        assertEquals(99_990, ran.get())
    }

    @Test
    fun aViewForEachCallLeavesNoThreadBehind() = runBlocking {
        val used = List(5000) { withContext(io.limitedParallelism(4)) { Thread.currentThread() } }
        assertTrue(used.toSet().size < 500, "${used.toSet().size} threads")
    }

    @Test
    fun aBadLimitIsRefused() {
        assertFailsWith<IllegalArgumentException> { io.limitedParallelism(0) }
    }

    @Test
    fun runInterruptibleIsInterruptedByACancelAndByATimeout() = runBlocking {
        val job = launch { runInterruptible(io) { entered.release().also { gate.await() } } }
        withContext(io) { entered.acquire() }
        job.cancelAndJoin()
        assertNull(withContext(io) { withTimeoutOrNull(5) { runInterruptible { gate.await() } } })
        assertFalse(withContext(io) { Thread.currentThread().isInterrupted })
    }

    @Test
    fun aNestedWithContextStaysOnItsThreadEvenInAViewOfOne() = runBlocking {
        for (dispatcher in listOf(io, io.limitedParallelism(1))) {
            withContext(dispatcher) {
                assertSame(Thread.currentThread(), withContext(dispatcher) { Thread.currentThread() })
            }
        }
    }

    @Test
    fun runBlockingNests() {
        fun nest(depth: Int): Int = if (depth == 0) 0 else runBlocking(io) { delay(1).run { 1 + nest(depth - 1) } }
        assertEquals(20, nest(20))
    }

    @Test
    fun threadContextElementsArriveAndDoNotStay() = runBlocking {
        val local = ThreadLocal<Int>()
        val seen = List(200) { number ->
            async(local.asContextElement(number) + MDCContext(mapOf("call" to "$number"))) {
                withContext(io) { local.get() to MDC.get("call") }
            }
        }.awaitAll()
        assertEquals(List(200) { it to "$it" }, seen)
        assertEquals(setOf(null), List(200) { async(io) { local.get() ?: MDC.get("call") } }.awaitAll().toSet())
    }

    @Test
    fun anyThreadMayUseItAndALoopGetsItsCoroutineBack() = RingRuntime.builder().loops(2).build().use { runtime ->
        val fromVirtual = CompletableFuture<Boolean>()
        Thread.startVirtualThread { fromVirtual.complete(runBlocking(io) { Thread.currentThread().isVirtual }) }
        assertFalse(Await.get(fromVirtual))
        val view = io.limitedParallelism(8)
        runBlocking {
            for (loop in runtime.loops()) {
                repeat(500) {
                    launch(loop.dispatcher) {
                        assertFalse(withContext(view) { loop.inEventLoop().also { Thread.sleep(0, 100_000) } })
                        assertTrue(loop.inEventLoop())
                    }
                }
                // A loop that waits for the call does not keep it from starting.
                launch(loop.dispatcher) { repeat(20) { assertEquals(1, runBlocking(io) { 1 }) } }
            }
        }
    }
}
