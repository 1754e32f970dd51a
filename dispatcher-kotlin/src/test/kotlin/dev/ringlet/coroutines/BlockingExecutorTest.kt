package dev.ringlet.coroutines

import dev.ringlet.testing.OnDrivers
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.asContextElement
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.future.await
import kotlinx.coroutines.slf4j.MDCContext
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeoutOrNull
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.EnumSource
import org.slf4j.MDC
import java.util.concurrent.CountDownLatch
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertNull

@OnDrivers
class BlockingExecutorTest : CoroutineTest() {
    @Test
    fun coroutinesKeepToTheExecutorsParallelismAndWaitBeyondItsQueue() = on {
        val executor = runtime.newBlockingExecutor("database", 2, 1)
        val gate = CountDownLatch(1)
        val calls = List(10) { async(executor.dispatcher) { gate.hold().run { Thread.currentThread().name } } }
        eventually("two run") { executor.snapshot().run { running() == 2 && waiting() == 8 } }
        gate.countDown()
        calls.awaitAll().forEach { assertContains(it, "-database-") }
        assertEquals(executor.dispatcher, executor.dispatcher)
    }

    @Test
    fun aCloseLetsAcceptedCoroutinesRunAndCancelsLaterOnes() = on {
        val executor = runtime.newBlockingExecutor("database", 1)
        val gate = CountDownLatch(1)
        val accepted = List(3) { number -> async(executor.dispatcher) { gate.hold().run { number } } }
        executor.close()
        val refusal = assertFailsWith<CancellationException> { withContext(executor.dispatcher) { error("it ran") } }
        assertContains("${refusal.message}", "database")
        assertFailsWith<CancellationException> {
            withContext(executor.dispatcher.limitedParallelism(1)) { error("it ran") }
        }
        gate.countDown()
        assertEquals(listOf(0, 1, 2), accepted.awaitAll())
    }

    @Test
    fun aTimeoutTakesAWaitingCallOutOfTheQueue() = on {
        val executor = runtime.newBlockingExecutor("database", 1)
        val gate = CountDownLatch(1)
        executor.execute { gate.hold() }
        assertNull(withTimeoutOrNull(10) { awaitOperation<Int> { executor.submitCall({ 1 }, it) } })
        gate.countDown()
        executor.closeAsync().await()
        assertEquals(1, executor.snapshot().completed())
    }

    @ParameterizedTest
    @EnumSource(names = ["PINNED", "STICKY", "BALANCED"])
    fun callBlockingSeesThreadContextElementsAndLeavesNoneBehind(kind: Kind) {
        restart { it.blockingPool(1, 1) }
        on(kind) {
            val local = ThreadLocal<String>()
            withContext(local.asContextElement("mine") + MDCContext(mapOf("call" to "7"))) {
                assertEquals("mine" to "7", callBlocking { local.get() to MDC.get("call") })
                assertFailsWith<Boom> { callBlocking { throw Boom() } }
            }
            assertNull(callBlocking { local.get() ?: MDC.get("call") })
        }
    }
}
