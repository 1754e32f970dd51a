package dev.ringlet.coroutines

import dev.ringlet.EventLoop
import dev.ringlet.io.BufResult
import dev.ringlet.io.BufferPool
import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import dev.ringlet.io.RentReader
import dev.ringlet.testing.Await
import dev.ringlet.testing.Bytes
import dev.ringlet.testing.OnDrivers
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.asContextElement
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.delay
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeout
import kotlinx.coroutines.withTimeoutOrNull
import kotlinx.coroutines.yield
import java.lang.ref.WeakReference
import java.util.concurrent.CompletableFuture
import kotlin.coroutines.Continuation
import kotlin.coroutines.EmptyCoroutineContext
import kotlin.coroutines.startCoroutine
import kotlin.test.Test
import kotlin.test.assertContentEquals
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertNull
import kotlin.time.Duration.Companion.seconds

/** How a suspend call is tied to its coroutine. */
@OnDrivers
class BridgeTest : CoroutineTest() {
    @Test
    fun cancelledCoroutineStartsNothingExceptUnderNonCancellable() {
        val link = link()
        val buffer = buffer("x")
        on {
            launch {
                checkNotNull(coroutineContext[Job]).cancel()
                assertFailsWith<CancellationException> { link.stream.writeAll(buffer) }
                assertFailsWith<CancellationException> { awaitOperation<Unit> { error("submitted") } }
                assertEquals(1, buffer.readableBytes())
                withContext(NonCancellable) { link.stream.writeAll(buffer) }
                link.stream.awaitClose()
            }
        }
        assertContentEquals(Bytes.ascii("x"), link.`in`().readAllBytes())
    }

    @OnDispatchers
    fun cancelWaitsForTheCompletionAndGivesTheResultBack(kind: Kind) = on(kind) {
        lateinit var completion: Completion<String>
        val cancelled = CompletableDeferred<Unit>()
        var givenBack: String? = null
        val operation = object : Operation<String> {
            override fun cancel() = check(cancelled.complete(Unit))

            override fun giveBack(result: String) {
                givenBack = result
            }
        }
        var returned: String? = null
        val call = pending { returned = awaitOperation<String> { done -> operation.also { completion = done } } }
        call.cancel()
        cancelled.await()
        yield()
        assertFalse(call.isCompleted)
        completion.complete("late", null)
        assertFailsWith<CancellationException> { call.await() }
        assertNull(returned)
        assertEquals("late", givenBack)
    }

    @Test
    fun unconfinedAndJoblessCallersResumeOnTheLoop() {
        val link = link()
        for (context in listOf(EmptyCoroutineContext, Dispatchers.Unconfined, NonCancellable, loop.dispatcher)) {
            val outcome = CompletableFuture<Result<Pair<String, EventLoop?>>>()
            suspend { link.stream.readExact(buffer(2)).buffer().text() to EventLoop.current() }
                .startCoroutine(Continuation(context, outcome::complete))
            link.send("hi")
            assertEquals("hi" to loop, Await.get(outcome).getOrThrow())
        }
    }

    @Test
    fun unconfinedCallerCanBeCancelledAndReadAgain() = on {
        val link = blocking { link() }
        val buffer = buffer(2)
        val read = pending(Dispatchers.Unconfined) {
            assertNull(withTimeoutOrNull(1) { link.stream.read(buffer) })
            link.send("hi")
            link.stream.readExact(buffer).buffer().text()
        }
        assertEquals("hi", read.await())
    }

    @OnDispatchers
    fun bufferPassedBetweenCoroutinesObeysOnlyItsPresentUser(kind: Kind) = on(kind) {
        val link = blocking { link() }
        val buffer = buffer("a")
        val written = CompletableDeferred<Unit>()
        val former = launch {
            link.stream.writeAll(buffer)
            written.complete(Unit)
            awaitCancellation()
        }
        written.await()
        val present = pending { link.stream.read(buffer).buffer().text() }
        Await.assertMentions(assertFailsWith<IllegalStateException> { link.stream.write(buffer) }, "lent to read")
        former.cancelAndJoin()
        settled()
        link.send("b")
        assertEquals("b", present.await())
        pending { link.stream.read(buffer) }.cancelAndJoin()
        assertFalse(buffer.isLent)
    }

    @Test
    fun operationStaysCancellableWhenItsBufferChangesHands() = on {
        val buffer = buffer(8)
        var cancels = 0
        // It lends nothing, as is so for a moment in any operation that races with another for a buffer.
        val reader = RentReader { _, done -> Operation { done.complete(null, CancellationException("${cancels++}")) } }
        val reads = List(2) { pending { reader.read(buffer) } }
        buffer.close()
        reads.forEach { it.cancel() }
        assertEquals(2, cancels)
    }

    @Test
    fun longLivedJobKeepsNothingOfBuffersThatAreGone() = on {
        val watchers = mutableListOf<WeakReference<Any>>()
        val reader = RentReader { buffer, done ->
            watchers += WeakReference(done)
            done.complete(BufResult.of(buffer, -1), null)
            Operation.finished()
        }
        val closed = IoBuffer.allocate(1).apply { close() }
        val inUse = BufferPool.buffersInUse()
        repeat(100) {
            reader.read(closed)
            IoBuffer.allocate(1).use { reader.read(it) }
            reader.read(IoBuffer.allocate(1))
        }
        val first = watchers.toList()
        withTimeout(30.seconds) {
            while (first.count { it.get() != null } > 3 || BufferPool.buffersInUse() > inUse) {
                System.gc()
                delay(5)
                IoBuffer.allocate(1).use { reader.read(it) }
            }
        }
    }

    @Test
    fun pinnedCallerResumesOnItsLoopWithItsThreadContextWhereverTheStreamLives() {
        val local = ThreadLocal<String>()
        val link = link()
        val buffer = buffer(1)
        for (home in runtime.loops()) {
            for (value in listOf(null, "set")) {
                runBlocking(home.dispatcher + (value?.let(local::asContextElement) ?: EmptyCoroutineContext)) {
                    repeat(3) {
                        link.send("x")
                        assertEquals("x", link.stream.read(buffer).buffer().text())
                        assertEquals(home to value, EventLoop.current() to local.get())
                    }
                }
            }
        }
    }

    @Test
    fun pinnedCallerCanBeCancelledFromAnyThreadAfterItsLoopRetired() {
        val link = link()
        val buffer = buffer(1)
        val first = CompletableFuture<String>()
        val reader = CoroutineScope(loop.dispatcher).launch {
            while (true) first.complete(link.stream.read(buffer).buffer().text())
        }
        settle()
        Await.get(runtime.retireLoopAsync(loop))
        link.send("x")
        assertEquals("x", Await.get(first))
        settle()
        runBlocking { reader.cancelAndJoin() }
        assertFalse(buffer.isLent)
    }
}
