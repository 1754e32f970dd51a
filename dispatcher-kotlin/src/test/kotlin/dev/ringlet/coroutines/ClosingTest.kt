package dev.ringlet.coroutines

import dev.ringlet.RingRuntime
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.asCoroutineDispatcher
import kotlinx.coroutines.delay
import kotlinx.coroutines.joinAll
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import kotlinx.coroutines.yield
import org.junit.jupiter.params.ParameterizedClass
import org.junit.jupiter.params.provider.EnumSource
import java.util.concurrent.Executors
import kotlin.test.AfterTest
import kotlin.test.Test
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertTrue

/** Closing a dispatcher. [Dispatchers.Default] cannot be closed, so an executor's is the reference in its place. */
@ParameterizedClass
@EnumSource(Kind::class)
class ClosingTest(private val kind: Kind) {
    private val runtime = RingRuntime.builder().loops(2).build()
    private val executor = Executors.newFixedThreadPool(2)
    private val dispatcher = if (kind == Kind.DEFAULT) executor.asCoroutineDispatcher() else kind.of(runtime)

    @AfterTest
    fun close() {
        runtime.close()
        executor.close()
    }

    @Test
    fun coroutineResumedAfterTheCloseIsCancelledAndUnwinds(): Unit = runBlocking {
        val gate = CompletableDeferred<Unit>()
        var unwound = false
        val job = launch(dispatcher, CoroutineStart.UNDISPATCHED) {
            try {
                gate.await()
            } finally {
                unwound = true
            }
        }
        close()
        gate.complete(Unit)
        job.join()
        assertTrue(job.isCancelled && unwound)
    }

    @Test
    fun coroutineLaunchedAfterTheCloseNeverRuns(): Unit = runBlocking {
        close()
        var ran = false
        val job = launch(dispatcher) { ran = true }.apply { join() }
        assertTrue(job.isCancelled)
        assertFailsWith<CancellationException> { withContext(dispatcher) { ran = true } }
        assertFalse(ran)
    }

    @Test
    fun delayAfterTheCloseEndsInACancel(): Unit = runBlocking {
        close()
        assertFailsWith<CancellationException> { pending(dispatcher) { while (true) delay(1) }.await() }
    }

    @Test
    fun coroutinesThatYieldForEverDoNotHoldUpTheClose(): Unit = runBlocking {
        val spinners = List(4) { pending(dispatcher) { while (true) yield() } }
        close()
        spinners.joinAll()
        assertTrue(spinners.all { it.isCancelled })
    }
}
