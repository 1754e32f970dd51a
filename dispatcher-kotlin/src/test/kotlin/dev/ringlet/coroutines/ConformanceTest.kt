package dev.ringlet.coroutines

import dev.ringlet.RingRuntime
import dev.ringlet.testing.Await
import dev.ringlet.testing.Logs
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.CoroutineExceptionHandler
import kotlinx.coroutines.CoroutineName
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.ExperimentalCoroutinesApi
import kotlinx.coroutines.FlowPreview
import kotlinx.coroutines.Job
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.TimeoutCancellationException
import kotlinx.coroutines.asContextElement
import kotlinx.coroutines.asCoroutineDispatcher
import kotlinx.coroutines.asExecutor
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.channels.produce
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.delay
import kotlinx.coroutines.flow.asFlow
import kotlinx.coroutines.flow.buffer
import kotlinx.coroutines.flow.debounce
import kotlinx.coroutines.flow.flatMapMerge
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.flow.flowOn
import kotlinx.coroutines.flow.map
import kotlinx.coroutines.flow.toList
import kotlinx.coroutines.flow.zip
import kotlinx.coroutines.isActive
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.runInterruptible
import kotlinx.coroutines.selects.onTimeout
import kotlinx.coroutines.selects.select
import kotlinx.coroutines.slf4j.MDCContext
import kotlinx.coroutines.supervisorScope
import kotlinx.coroutines.sync.Mutex
import kotlinx.coroutines.sync.Semaphore
import kotlinx.coroutines.sync.withLock
import kotlinx.coroutines.sync.withPermit
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeout
import kotlinx.coroutines.withTimeoutOrNull
import kotlinx.coroutines.yield
import org.junit.jupiter.params.ParameterizedClass
import org.junit.jupiter.params.provider.ValueSource
import org.slf4j.MDC
import java.util.concurrent.CompletableFuture
import java.util.concurrent.CountDownLatch
import java.util.concurrent.atomic.AtomicInteger
import java.util.concurrent.locks.LockSupport
import kotlin.coroutines.ContinuationInterceptor
import kotlin.coroutines.EmptyCoroutineContext
import kotlin.test.AfterTest
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertIs
import kotlin.test.assertNotSame
import kotlin.test.assertNull
import kotlin.test.assertSame
import kotlin.test.assertTrue
import kotlin.time.Duration
import kotlin.time.Duration.Companion.hours
import kotlin.time.Duration.Companion.milliseconds

/** What a service expects of any dispatcher. [ClosingTest] and [ProcessTest] have the parts that need more. */
@OptIn(ExperimentalCoroutinesApi::class, FlowPreview::class)
@ParameterizedClass
@ValueSource(strings = ["DEFAULT", "PINNED", "STICKY", "BALANCED", "IO", "RING_IO"])
class ConformanceTest(kind: String) {
    private val runtime = RingRuntime.builder().loops(2).build()
    private val dispatcher = when (kind) {
        "IO" -> Dispatchers.IO
        "RING_IO" -> Dispatchers.RingIO
        else -> Kind.valueOf(kind).of(runtime)
    }
    private val everywhere = runtime.loops().map { it.dispatcher } + dispatcher + Dispatchers.IO

    @AfterTest
    fun closeRuntime() = runtime.close()

    private fun test(block: suspend CoroutineScope.() -> Unit) = runBlocking(dispatcher, block)

    /** Counts how many blocks run at once. */
    private class Overlap {
        private val now = AtomicInteger()
        val most = AtomicInteger()

        suspend fun during(block: suspend () -> Unit) {
            most.accumulateAndGet(now.incrementAndGet(), ::maxOf)
            block()
            now.decrementAndGet()
        }
    }

    @Test
    fun scopeWaitsForItsGrandchildren() = test {
        val ended = AtomicInteger()
        coroutineScope { repeat(100) { launch { launch { delay(1).also { ended.incrementAndGet() } } } } }
        assertEquals(100, ended.get())
    }

    @Test
    fun failureCancelsSiblingsAndReachesTheCaller() = test {
        lateinit var sibling: Job
        assertFailsWith<Boom> {
            coroutineScope {
                sibling = launch { delay(1.hours) }
                launch { throw Boom() }
            }
        }
        assertTrue(sibling.isCancelled && sibling.isCompleted)
    }

    @Test
    fun exceptionHandlerHearsOfAFailureThatSparesTheSiblings() = test {
        val heard = CompletableDeferred<Throwable>()
        supervisorScope {
            val sibling = async { heard.await() }
            launch(CoroutineExceptionHandler { _, e -> heard.complete(e) }) { throw Boom() }
            assertIs<Boom>(sibling.await())
        }
    }

    @Test
    fun cancelledCoroutineMaySuspendUnderNonCancellable() = test {
        var cleaned = false
        launch(start = CoroutineStart.UNDISPATCHED) {
            try {
                awaitCancellation()
            } finally {
                withContext(NonCancellable) { delay(1) }
                cleaned = true
            }
        }.cancelAndJoin()
        assertTrue(cleaned)
    }

    @Test
    fun yieldLetsOthersRunAndNoticesACancel() = test {
        val spinners = List(8) { launch { while (true) yield() } }
        assertEquals(7, async { 7 }.await())
        spinners.forEach { it.cancelAndJoin() }
    }

    @Test
    fun timeoutsCancelTheirOwnBlockOnly() = test {
        assertFailsWith<TimeoutCancellationException> { withTimeout(1) { awaitCancellation() } }
        assertNull(withTimeoutOrNull(1) { withTimeoutOrNull(1.hours) { delay(2.hours) } ?: "inner" })
        assertEquals("inner", withTimeoutOrNull(1.hours) { withTimeoutOrNull(1) { delay(2.hours) } ?: "inner" })
    }

    @Test
    fun selectTakesATimeoutOrAValue() = test {
        val channel = Channel<String>()
        suspend fun next(wait: Duration) = select {
            channel.onReceive { it }
            onTimeout(wait) { "late" }
        }
        assertEquals("late", next(2.milliseconds))
        launch(everywhere[1]) { channel.send("value") }
        assertEquals("value", next(1.hours))
    }

    @Test
    fun channelsKeepOrderAcrossLoops() = test {
        var numbers = produce { repeat(500) { send(it) } }
        for ((capacity, stage) in everywhere.withIndex()) {
            val source = numbers
            numbers = produce(stage, capacity) { for (number in source) send(number) }
        }
        assertEquals(List(500) { it }, buildList { for (number in numbers) add(number) })
    }

    private suspend fun crowd(rounds: Int, block: suspend () -> Unit) = coroutineScope {
        for (place in everywhere) repeat(3) { launch(place) { repeat(rounds) { block() } } }
    }

    @Test
    fun mutexExcludesAcrossLoops() = test {
        val mutex = Mutex()
        var count = 0
        crowd(100) { mutex.withLock { count = count.also { yield() } + 1 } }
        assertEquals(1200, count)
    }

    @Test
    fun semaphoreBoundsAcrossLoops() = test {
        val semaphore = Semaphore(2)
        val overlap = Overlap()
        crowd(5) { semaphore.withPermit { overlap.during { delay(1) } } }
        assertContains(1..2, overlap.most.get())
        assertEquals(2, semaphore.availablePermits)
    }

    @Test
    fun flowOnMovesOnlyTheUpstream() = test {
        for (upstream in everywhere) {
            for (extra in listOf(EmptyCoroutineContext, CoroutineName("upstream"))) {
                val seen = flow {
                    repeat(20) {
                        yield()
                        emit(currentCoroutineContext()[ContinuationInterceptor])
                    }
                }.flowOn(upstream + extra).map { it to currentCoroutineContext()[ContinuationInterceptor] }.toList()
                assertEquals(List(20) { upstream to dispatcher }, seen)
            }
        }
    }

    @Test
    fun bufferLetsTheEmitterRunAhead() = test {
        val emitted = CompletableDeferred<Unit>()
        val numbers = flow {
            repeat(5) { emit(it) }
            emitted.complete(Unit)
        }
        assertEquals(List(5) { it }, numbers.buffer(5).map { it.also { emitted.await() } }.toList())
    }

    @Test
    fun debounceKeepsWhatIsFollowedByAPause() = test {
        val collected = Channel<Int>()
        val numbers = flow {
            for (number in 1..6) {
                emit(number)
                if (number % 3 == 0) collected.receive()
            }
        }
        val kept = numbers.debounce { if (it % 3 == 0) 2.milliseconds else 1.hours }
        assertEquals(listOf(3, 6), kept.map { it.also { collected.send(it) } }.toList())
    }

    @Test
    fun flowsThatStartCoroutinesKeepTheirContext() = test {
        val numbers = (1..20).asFlow().map { it.also { yield() } }
        assertEquals((2..40 step 2).toList(), numbers.zip(numbers, Int::plus).toList())
        assertEquals(400, numbers.flatMapMerge { numbers }.toList().size)
    }

    @Test
    fun undispatchedStartRunsOnTheCallerAndResumesOnTheDispatcher(): Unit = runBlocking {
        val caller = Thread.currentThread()
        var first: Thread? = null
        val later = async(dispatcher, CoroutineStart.UNDISPATCHED) {
            first = Thread.currentThread()
            yield()
            Thread.currentThread()
        }
        assertSame(caller, first)
        assertNotSame(caller, later.await())
    }

    @Test
    fun lazyCoroutineWaitsToBeAsked() = test {
        val lazy = async(start = CoroutineStart.LAZY) { 7 }
        delay(1)
        assertFalse(lazy.isActive || lazy.isCompleted)
        assertEquals(7, lazy.await())
    }

    @Test
    fun limitedParallelismBoundsNestedViewsTogether() = test {
        val outer = dispatcher.limitedParallelism(1)
        val overlap = Overlap()
        val work: suspend CoroutineScope.() -> Unit = {
            repeat(10) {
                overlap.during { LockSupport.parkNanos(100_000) }
                if (it % 2 == 0) delay(1) else yield()
            }
        }
        coroutineScope {
            for (view in listOf(outer, outer.limitedParallelism(2), outer.limited(1, "named"))) {
                launch(view, block = work)
                launch { withContext(view, work) }
            }
        }
        assertEquals(1, overlap.most.get())
        assertFailsWith<IllegalArgumentException> { dispatcher.limitedParallelism(0) }
    }

    @Test
    fun aLimitOfOneKeepsOrderAndLetsOthersRun() = test {
        val serial = dispatcher.limitedParallelism(1)
        val seen = ArrayList<Int>()
        List(1000) { index -> launch(serial) { seen += index } }.forEach { it.join() }
        assertEquals(List(1000) { it }, seen)

        val endless = List(8) { launch(dispatcher.limitedParallelism(1)) { while (true) yield() } }
        repeat(5) { delay(1) }
        endless.forEach { it.cancel() }
    }

    @Test
    fun executorViewRunsTasksOffTheCaller() {
        for (view in listOf(dispatcher, dispatcher.limitedParallelism(1))) {
            val ran = CompletableFuture.supplyAsync(Thread::currentThread, view.asExecutor())
            assertNotSame(Thread.currentThread(), Await.get(ran))
        }
    }

    @Test
    fun whatAnExecutorTaskThrowsReachesTheThreadsHandler() {
        val heard = CompletableFuture<Throwable>()
        Logs().use {
            dispatcher.asExecutor().execute {
                Thread.currentThread().setUncaughtExceptionHandler { thread, thrown ->
                    thread.uncaughtExceptionHandler = null
                    heard.complete(thrown)
                }
                throw Boom()
            }
            assertIs<Boom>(Await.get(heard))
        }
    }

    @Test
    fun dispatcherFromTheContextIsThatDispatcher() = test {
        val taken = coroutineContext[ContinuationInterceptor] as CoroutineDispatcher
        assertEquals(dispatcher, taken)
        assertEquals(List(20) { it }, List(20) { CoroutineScope(taken).async { delay(1).run { it } } }.awaitAll())
    }

    @Test
    fun threadContextElementsFollowTheirCoroutineAndNoOther() = test {
        // Starts SLF4J. While one thread does that, others get a stand-in MDC whose values are then dropped.
        MDC.clear()
        val local = ThreadLocal<String?>()
        val pauses = listOf<suspend () -> Unit>(
            { yield() },
            { delay(1) },
            { withTimeoutOrNull(1) { awaitCancellation() } },
            { withContext(local.asContextElement("inner")) { delay(1) } },
            { withContext(Dispatchers.IO) {} },
            { tripThrough(runtime.next()) },
        )
        for (name in listOf("a", "b", "c", null)) {
            val elements = name?.let { MDCContext(mapOf("request" to it)) + local.asContextElement(it) }
            launch(elements ?: EmptyCoroutineContext) {
                for (pause in pauses + pauses) {
                    pause()
                    assertEquals(name to name, MDC.get("request") to local.get())
                }
            }
        }
    }

    @Test
    fun interruptibleCallLeavesNoInterruptBehind() = test {
        val entered = CompletableDeferred<Unit>()
        val call = async {
            runInterruptible {
                entered.complete(Unit)
                CountDownLatch(1).hold()
            }
        }
        launch(Dispatchers.IO) {
            entered.await()
            call.cancel()
        }
        call.join()
        assertTrue(call.isCancelled)
        assertFalse(Thread.currentThread().isInterrupted)
    }
}
