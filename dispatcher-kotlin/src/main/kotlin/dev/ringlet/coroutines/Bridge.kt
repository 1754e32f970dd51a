package dev.ringlet.coroutines

import dev.ringlet.io.BufResult
import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import dev.ringlet.io.internal.Lending
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CompletionHandler
import kotlinx.coroutines.Job
import kotlinx.coroutines.currentCoroutineContext
import java.lang.ref.ReferenceQueue
import java.lang.ref.WeakReference
import java.nio.channels.ClosedChannelException
import java.util.concurrent.RejectedExecutionException
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater
import kotlin.coroutines.Continuation
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.intrinsics.COROUTINE_SUSPENDED
import kotlin.coroutines.intrinsics.intercepted
import kotlin.coroutines.intrinsics.startCoroutineUninterceptedOrReturn
import kotlin.coroutines.intrinsics.suspendCoroutineUninterceptedOrReturn

/**
 * Suspends for an operation in callback form, such as `awaitOperation { stream.submitReceive(it) }`. Every suspend
 * function of this package works like this one.
 *
 * Cancelling the coroutine cancels the operation, and the call returns or throws only after the operation has
 * completed, so that its buffers are back. A result that a cancelled caller would lose is
 * [given back][Operation.giveBack]. A coroutine that is cancelled already starts nothing.
 *
 * On a Ringlet dispatcher, a timeout cannot fire between that check and the end of its block, so
 * `withTimeout(t) { listener.accept() }` loses nothing. A cancel from another thread can, as can a timeout on any other
 * dispatcher, and `withTimeout`, `withContext` and `coroutineScope` then drop the block's value. There, assign it to a
 * variable inside the block. Bytes that were read into a buffer are safe everywhere.
 *
 * Without a dispatcher, or on `Dispatchers.Unconfined`, the caller resumes on the loop, and must not block.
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
    resultRegardless(submit)
}

/** As [awaitRegardless], with a result. */
internal suspend fun <T> resultRegardless(submit: (Completion<T>) -> Operation<T>): T =
    Bridge(currentCoroutineContext(), cancellable = false).awaitOnce(submit)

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
 *
 * A bridge that stays with a [keeper] goes on watching between operations, so the job refers to it. It must not keep a
 * dropped buffer or socket from the garbage collector then, and stops watching when its keeper is closed or collected.
 */
internal class Bridge(private val context: CoroutineContext, cancellable: Boolean = true, keeper: IoBuffer? = null) :
    WeakReference<IoBuffer>(keeper, KEEPER_COLLECTED),
    Completion<Any?>,
    CompletionHandler,
    Lending.Attachment {
    private val job = context[Job]

    @Volatile
    @JvmField
    internal var state: Int = CLAIMED

    @Volatile
    private var kept = keeper != null

    @Volatile
    private var jobEnded = false
    private var continuation: Continuation<Any?>? = null
    private var operation: Operation<Any?>? = null
    private var earlyResult: Any? = null
    private var earlyFailure: Throwable? = null

    // Last, since the handler may be called at once.
    private val watcher = if (cancellable) job?.onCancelling(this) else null

    val isCancelled: Boolean get() = job != null && job.isCancelled

    suspend fun <T> awaitOnce(submit: (Completion<T>) -> Operation<T>): T =
        suspendCoroutineUninterceptedOrReturn { caller -> run(caller, submit) }

    /** Returns the result, or that the caller is suspended. The bridge must be claimed. */
    @Suppress("UNCHECKED_CAST")
    inline fun <T> run(caller: Continuation<T>, submit: (Completion<T>) -> Operation<T>): Any? {
        val started = try {
            begin(caller as Continuation<Any?>)
            submit(this as Completion<T>)
        } catch (e: Throwable) {
            rest()
            throw e
        }
        return submitted(started as Operation<Any?>)
    }

    fun begin(caller: Continuation<Any?>) {
        if (jobEnded) throw cancellation()
        // Through the interceptor, or the coroutine would lose its dispatcher and its thread-context elements.
        continuation = caller.intercepted()
    }

    fun submitted(started: Operation<Any?>): Any? {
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

    fun rest() {
        if (kept) {
            continuation = null
            operation = null
        }
        state = IDLE
        if (!kept) detached()
    }

    private fun outcome(caller: Continuation<Any?>, result: Any?, failure: Throwable?): Result<Any?> {
        val problem = failure ?: (result as? BufResult<*>)?.error() ?: return Result.success(result)
        val closed = problem is ClosedChannelException || problem is RejectedExecutionException
        // A loop that closes fails its operations. To its own coroutines, that is a cancellation.
        if (closed && context.homeLoop()?.isShutdown == true) job?.cancel(runtimeClosed())
        return when {
            isCancelled && (closed || problem is CancellationException) -> Result.failure(cancellation())
            failure != null -> failureIn(caller, failure)
            else -> Result.success(result)
        }
    }

    // In debug mode `await` adds the caller's frames to a stack trace that would show only the loop. It throws at once.
    private fun failureIn(caller: Continuation<Any?>, failure: Throwable): Result<Any?> = runCatching {
        val failed = CompletableDeferred<Any?>().apply { completeExceptionally(failure) }
        suspend { failed.await() }.startCoroutineUninterceptedOrReturn(caller)
    }

    /** The job was cancelled, or has completed. No operation starts after this, so a late cancel hits nothing. */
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

    fun cancellation(): CancellationException = checkNotNull(job).cancellation()

    companion object {
        private const val IDLE = 0
        private const val CLAIMED = 1
        private const val SUSPENDED = 2
        private const val FINISHED_EARLY = 3
        private const val SPENT = 4

        private val STATE = AtomicIntegerFieldUpdater.newUpdater(Bridge::class.java, "state")
        private val BUFFERS = Lending.of(IoBuffer::class.java)
        private val KEEPER_COLLECTED = ReferenceQueue<IoBuffer>()

        /** Returns a claimed bridge for the coroutine, kept with the buffer if that is owned. */
        fun of(buffer: IoBuffer, context: CoroutineContext): Bridge {
            val kept = BUFFERS.attachment(buffer) as Bridge?
            if (kept != null && kept.context === context && STATE.compareAndSet(kept, IDLE, CLAIMED)) return kept
            while (true) (KEEPER_COLLECTED.poll() as Bridge? ?: break).detached()
            return Bridge(context, keeper = buffer).also { if (!BUFFERS.attach(buffer, it)) it.detached() }
        }
    }
}
