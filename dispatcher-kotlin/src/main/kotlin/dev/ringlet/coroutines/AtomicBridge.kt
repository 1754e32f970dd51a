package dev.ringlet.coroutines

import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import dev.ringlet.io.internal.AnyThread
import dev.ringlet.loop.Loop
import kotlinx.coroutines.CoroutineDispatcher
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater
import kotlin.coroutines.ContinuationInterceptor
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.intrinsics.suspendCoroutineUninterceptedOrReturn

/** The bridge for any dispatcher. The caller, the completion and the cancel may each be on a thread of their own. */
internal class AtomicBridge(
    context: CoroutineContext,
    private val cancellable: Boolean = true,
    buffer: IoBuffer? = null,
) : Bridge(context, buffer),
    AnyThread {
    @Volatile
    override var state: Int = CLAIMED

    @Volatile
    override var kept = buffer != null
    private val isInRunBlocking = context.isInRunBlocking

    // A bridge for one operation watches the job only if that operation has to wait.
    override var watcher = if (buffer != null) job?.onCancelling(this) else null

    suspend fun <T> awaitOnce(submit: (Completion<T>) -> Operation<T>): T =
        suspendCoroutineUninterceptedOrReturn { caller -> run(caller, submit) }

    override fun transition(from: Int, to: Int): Boolean = STATE.compareAndSet(this, from, to)

    override fun completesAnywhere(): Boolean = context.ringDispatcher?.movesCoroutines
        ?: ((context[ContinuationInterceptor] as? CoroutineDispatcher)?.isDispatchNeeded(context) == true)

    override fun hasUnwatchedJobEnded(): Boolean = cancellable && job != null && (job.isCancelled || job.isCompleted)

    override fun beforeSuspending() {
        if (cancellable && watcher == null) watcher = job?.onCancelling(this)
    }

    // Off a loop there is no task budget, and the timeouts of runBlocking need the very thread that the caller holds.
    override fun mustYield(): Boolean = ++EARLY_RESULTS.get()[0] % RESULTS_PER_YIELD == 0 &&
        Loop.current() == null &&
        completesAnywhere()

    override fun beforeSubmit() {
        // A spent budget would queue the completion on the loop that runBlocking holds.
        if (isInRunBlocking) Loop.current()?.refillBudget()
    }

    override fun completed() {
        // Through the interceptor, or the coroutine would lose its dispatcher and its thread-context elements.
        if (!finishEarly()) resume(throughInterceptor = true)
    }

    override fun invoke(cause: Throwable?) {
        jobEnded = true
        cancelOperation()
    }

    override fun detached() = stopWatching()

    private companion object {
        const val RESULTS_PER_YIELD = 256

        // Of the JDK's own type, so that a thread keeps no class loader alive.
        val EARLY_RESULTS: ThreadLocal<IntArray> = ThreadLocal.withInitial { IntArray(1) }

        val STATE: AtomicIntegerFieldUpdater<AtomicBridge> =
            AtomicIntegerFieldUpdater.newUpdater(AtomicBridge::class.java, "state")
    }
}
