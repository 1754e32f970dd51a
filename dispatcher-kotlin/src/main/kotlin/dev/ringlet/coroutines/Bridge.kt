package dev.ringlet.coroutines

import dev.ringlet.io.BufResult
import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import dev.ringlet.io.internal.Lending
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CompletionHandler
import kotlinx.coroutines.Job
import kotlinx.coroutines.currentCoroutineContext
import java.nio.channels.ClosedChannelException
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater
import kotlin.coroutines.Continuation
import kotlin.coroutines.ContinuationInterceptor
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.intrinsics.COROUTINE_SUSPENDED
import kotlin.coroutines.intrinsics.intercepted
import kotlin.coroutines.intrinsics.suspendCoroutineUninterceptedOrReturn

/**
 * Suspends for an operation in callback form, such as `awaitOperation { stream.submitReceive(it) }`. Every suspend
 * function of this package works like this one.
 *
 * Cancelling the coroutine cancels the operation, and the call returns or throws only after the operation has
 * completed, so that its buffers are back. A result that a cancelled caller would lose is
 * [given back][Operation.giveBack]. A coroutine that is cancelled already starts nothing.
 */
public suspend fun <T> awaitOperation(submit: (Completion<T>) -> Operation<T>): T {
    val bridge = Bridge(currentCoroutineContext())
    val result = bridge.awaitOnce(submit)
    if (bridge.isCancelled) {
        bridge.giveBack(result)
        throw bridge.cancellation()
    }
    return result
}

/** For operations that must run, and be waited for, in a cancelled coroutine too. */
internal suspend fun awaitRegardless(submit: (Completion<Void?>) -> Operation<Void?>) {
    Bridge(currentCoroutineContext(), job = null).awaitOnce(submit)
}

/**
 * For operations on one buffer, which records their progress, so that nothing needs giving back. The bridge stays with
 * the buffer for the coroutine's next operation, which then allocates nothing but its result.
 */
internal suspend inline fun <T> awaitOn(buffer: IoBuffer, crossinline submit: (Completion<T>) -> Operation<T>): T =
    suspendCoroutineUninterceptedOrReturn { caller -> Bridge.of(buffer, caller.context).run(caller) { submit(it) } }

/**
 * Connects operations, one at a time, to one coroutine.
 *
 * `suspendCancellableCoroutine` would resume as soon as the job is cancelled, while the kernel still holds the buffer.
 * So this uses a plain continuation, and watches the job only to cancel the operation.
 */
internal class Bridge(private val context: CoroutineContext, private val job: Job? = context[Job]) :
    Completion<Any?>,
    CompletionHandler,
    Lending.Attachment {
    @Volatile
    @JvmField
    internal var state: Int = CLAIMED

    @Volatile
    private var jobEnded = false
    private var continuation: Continuation<Any?>? = null
    private var operation: Operation<Any?>? = null
    private var earlyResult: Any? = null
    private var earlyFailure: Throwable? = null

    // Last, since the handler may be called at once.
    private val watcher = job?.onCancelling(this)

    val isCancelled: Boolean get() = job != null && job.isCancelled

    suspend fun <T> awaitOnce(submit: (Completion<T>) -> Operation<T>): T = try {
        suspendCoroutineUninterceptedOrReturn { caller -> run(caller, submit) }
    } finally {
        watcher?.dispose()
    }

    /** Returns the result, or that the caller is suspended. The bridge must be claimed. */
    @Suppress("UNCHECKED_CAST")
    inline fun <T> run(caller: Continuation<T>, submit: (Completion<T>) -> Operation<T>): Any? {
        val started = try {
            begin(caller as Continuation<Any?>)
            submit(this as Completion<T>)
        } catch (e: Throwable) {
            state = IDLE
            throw e
        }
        return submitted(started as Operation<Any?>)
    }

    fun begin(caller: Continuation<Any?>) {
        if (jobEnded) throw cancellation()
        // Through the interceptor, or the coroutine would lose its dispatcher and its thread-context elements.
        val next = caller.intercepted()
        if (continuation !== next) continuation = next
    }

    fun submitted(started: Operation<Any?>): Any? {
        if (operation !== started) operation = started
        if (STATE.compareAndSet(this, CLAIMED, SUSPENDED)) {
            if (jobEnded) started.cancel()
            return COROUTINE_SUSPENDED
        }
        val result = earlyResult
        val failure = earlyFailure
        earlyResult = null
        earlyFailure = null
        STATE.lazySet(this, IDLE)
        return outcome(result, failure).getOrThrow()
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
        STATE.lazySet(this, IDLE)
        caller.resumeWith(outcome(result, failure))
    }

    private fun outcome(result: Any?, failure: Throwable?): Result<Any?> {
        val problem = failure ?: (result as? BufResult<*>)?.error() ?: return Result.success(result)
        // A loop that closes fails its operations. To its own coroutines, that is a cancellation.
        if (problem is ClosedChannelException && homeIsShutdown()) job?.cancel(runtimeClosed())
        return when {
            isCancelled && (problem is CancellationException || problem is ClosedChannelException) ->
                Result.failure(cancellation())

            failure != null -> Result.failure(failure)

            else -> Result.success(result)
        }
    }

    private fun homeIsShutdown() =
        (context[ContinuationInterceptor] as? WheelDispatcher)?.homeLoop()?.isShutdown == true

    /** The job was cancelled, or has completed. No operation starts after this, so a late cancel hits nothing. */
    override fun invoke(cause: Throwable?) {
        jobEnded = true
        if (state == SUSPENDED) operation?.cancel()
    }

    override fun detached() {
        watcher?.dispose()
    }

    fun giveBack(result: Any?) {
        if (result != null) operation?.giveBack(result)
    }

    fun cancellation(): CancellationException = checkNotNull(job).cancellation()

    companion object {
        const val IDLE: Int = 0
        private const val CLAIMED = 1
        private const val SUSPENDED = 2
        private const val FINISHED_EARLY = 3

        private val STATE = AtomicIntegerFieldUpdater.newUpdater(Bridge::class.java, "state")
        private val BUFFERS = Lending.of(IoBuffer::class.java)

        /** Returns a claimed bridge for the coroutine, kept with the buffer if that is owned. */
        fun of(buffer: IoBuffer, context: CoroutineContext): Bridge {
            val kept = BUFFERS.attachment(buffer) as Bridge?
            if (kept != null && kept.context === context && STATE.compareAndSet(kept, IDLE, CLAIMED)) return kept
            // If the buffer is lent or closed, the operation is about to be refused.
            return Bridge(context).also { if (!BUFFERS.attach(buffer, it)) it.detached() }
        }
    }
}
