package dev.ringlet.coroutines

import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater
import kotlin.coroutines.Continuation
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.intrinsics.COROUTINE_SUSPENDED
import kotlin.coroutines.intrinsics.intercepted
import kotlin.coroutines.intrinsics.suspendCoroutineUninterceptedOrReturn

/** The bridge for any dispatcher. The caller, the completion and the cancel may each be on a thread of their own. */
internal class RoamingBridge(context: CoroutineContext, cancellable: Boolean = true, keeper: IoBuffer? = null) :
    Bridge(context, keeper) {
    @Volatile
    @JvmField
    internal var state: Int = CLAIMED

    @Volatile
    private var kept = keeper != null
    private var continuation: Continuation<Any?>? = null
    private var operation: Operation<Any?>? = null
    private var earlyResult: Any? = null
    private var earlyFailure: Throwable? = null

    // Last, since the handler may be called at once.
    private val watcher = if (cancellable) job?.onCancelling(this) else null

    suspend fun <T> awaitOnce(submit: (Completion<T>) -> Operation<T>): T =
        suspendCoroutineUninterceptedOrReturn { caller -> run(caller, submit) }

    override fun claim(): Boolean = STATE.compareAndSet(this, IDLE, CLAIMED)

    override fun begin(caller: Continuation<Any?>) {
        if (jobEnded) throw cancellation()
        // Through the interceptor, or the coroutine would lose its dispatcher and its thread-context elements.
        continuation = caller.intercepted()
    }

    override fun submitted(started: Operation<Any?>): Any? {
        operation = started
        if (STATE.compareAndSet(this, CLAIMED, SUSPENDED)) {
            if (jobEnded) started.cancel()
            return COROUTINE_SUSPENDED
        }
        val result = earlyResult
        val failure = earlyFailure
        earlyResult = null
        earlyFailure = null
        val caller = checkNotNull(continuation)
        rest()
        return outcome(caller, result, failure).getOrThrow()
    }

    override fun complete(result: Any?, failure: Throwable?) {
        if (state == CLAIMED) {
            earlyResult = result
            earlyFailure = failure
            if (STATE.compareAndSet(this, CLAIMED, FINISHED_EARLY)) return
            earlyResult = null
            earlyFailure = null
        }
        val caller = checkNotNull(continuation)
        rest()
        caller.resumeWith(outcome(caller, result, failure))
    }

    override fun rest() {
        if (kept) {
            continuation = null
            operation = null
        }
        state = IDLE
        if (!kept) detached()
    }

    override fun invoke(cause: Throwable?) {
        jobEnded = true
        if (state == SUSPENDED) operation?.cancel()
    }

    /** An operation that is under way must stay cancellable, so then [rest] ends the watch. */
    override fun detached() {
        kept = false
        if (STATE.compareAndSet(this, IDLE, SPENT)) watcher?.dispose()
    }

    fun giveBack(result: Any?) {
        if (result != null) operation?.giveBack(result)
    }

    private companion object {
        val STATE: AtomicIntegerFieldUpdater<RoamingBridge> =
            AtomicIntegerFieldUpdater.newUpdater(RoamingBridge::class.java, "state")
    }
}
