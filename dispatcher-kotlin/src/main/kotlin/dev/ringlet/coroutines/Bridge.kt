package dev.ringlet.coroutines

import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import dev.ringlet.io.internal.Lending
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CompletionHandler
import kotlinx.coroutines.DisposableHandle
import kotlinx.coroutines.Job
import java.lang.ref.ReferenceQueue
import java.lang.ref.WeakReference
import java.nio.channels.ClosedChannelException
import java.util.concurrent.RejectedExecutionException
import kotlin.coroutines.Continuation
import kotlin.coroutines.ContinuationInterceptor
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.intrinsics.COROUTINE_SUSPENDED
import kotlin.coroutines.intrinsics.intercepted

/**
 * Connects operations, one at a time, to one coroutine.
 *
 * `suspendCancellableCoroutine` would resume as soon as the job is cancelled, while the kernel still holds the buffer.
 * So this uses a plain continuation, and watches the job only to cancel the operation.
 *
 * A bridge that is kept with a buffer goes on watching between operations, so the job refers to it. It must not keep a
 * dropped buffer or socket from the garbage collector then, and stops watching when that buffer is closed or collected.
 */
internal sealed class Bridge(protected val context: CoroutineContext, buffer: IoBuffer?) :
    WeakReference<IoBuffer>(buffer, BUFFER_COLLECTED),
    Completion<Any?>,
    CompletionHandler,
    Lending.Attachment {
    protected val job = context[Job]

    /** The job was cancelled, or has completed. No operation starts after this, so a late cancel hits nothing. */
    @Volatile
    protected var jobEnded = false

    private var caller: Continuation<Any?>? = null
    private var operation: Operation<Any?>? = null
    private var result: Any? = null
    private var failure: Throwable? = null

    // The subclasses hold these, because only one of them needs them to be volatile.
    protected abstract var state: Int
    protected abstract var kept: Boolean

    /** The watch on the job. A subclass starts it once all else is set, since the handler may be called at once. */
    protected abstract val watcher: DisposableHandle?

    private val isCancelled: Boolean get() = job != null && job.isCancelled

    /** Changes the state if it is [from], and tells whether it was. */
    protected abstract fun transition(from: Int, to: Int): Boolean

    /** Takes the bridge for its coroutine's next operation, if it is free. A new one is claimed already. */
    protected open fun claim(): Boolean = transition(IDLE, CLAIMED)

    fun begin(caller: Continuation<Any?>) {
        if (jobEnded || (watcher == null && hasUnwatchedJobEnded())) throw cancellation()
        this.caller = caller
        beforeSubmit()
    }

    protected open fun hasUnwatchedJobEnded(): Boolean = false

    protected open fun beforeSubmit() {}

    protected open fun beforeSuspending() {}

    /** Whether a caller whose operation has finished at once must first let other coroutines run. */
    protected open fun mustYield(): Boolean = false

    /** Returns the result, or that the caller is suspended. */
    fun submitted(started: Operation<Any?>): Any? {
        operation = started
        if (state == CLAIMED) {
            beforeSuspending()
            if (transition(CLAIMED, SUSPENDED)) {
                if (jobEnded) started.cancel()
                return COROUTINE_SUSPENDED
            }
        }
        if (!mustYield()) return takeOutcome(checkNotNull(caller)).getOrThrow()
        resume(throughInterceptor = true)
        return COROUTINE_SUSPENDED
    }

    final override fun complete(result: Any?, failure: Throwable?) {
        this.result = result
        this.failure = failure
        completed()
    }

    /** Either leaves the outcome to [submitted] through [finishEarly], or sees to it that [resume] is called. */
    protected abstract fun completed()

    protected fun finishEarly(): Boolean = state == CLAIMED && transition(CLAIMED, FINISHED_EARLY)

    protected fun resume(throughInterceptor: Boolean) {
        val caller = checkNotNull(caller)
        val outcome = takeOutcome(caller)
        (if (throughInterceptor) caller.intercepted() else caller).resumeWith(outcome)
    }

    private fun takeOutcome(caller: Continuation<Any?>): Result<Any?> {
        val result = result
        val failure = failure
        reset()
        return outcome(caller, result, failure)
    }

    /** Frees the bridge after an operation. One that is not kept remembers the operation, for [giveBack]. */
    fun reset() {
        if (kept) operation = null
        caller = null
        result = null
        failure = null
        state = IDLE
        if (!kept) stopWatching()
    }

    fun giveBack(result: Any?) {
        if (result != null) operation?.giveBack(result)
    }

    protected fun cancelOperation() {
        if (state == SUSPENDED) operation?.cancel()
    }

    /** An operation that is under way must stay cancellable, so then [reset] ends the watch. */
    protected fun stopWatching() {
        kept = false
        if (transition(IDLE, SPENT)) watcher?.dispose()
    }

    /** Returns the result, or that the caller is suspended. The bridge must be claimed. */
    @Suppress("UNCHECKED_CAST")
    inline fun <T> run(caller: Continuation<T>, submit: (Completion<T>) -> Operation<T>): Any? {
        val started = try {
            begin(caller as Continuation<Any?>)
            submit(this as Completion<T>)
        } catch (e: Throwable) {
            reset()
            throw e
        }
        return submitted(started as Operation<Any?>)
    }

    private fun outcome(caller: Continuation<Any?>, result: Any?, failure: Throwable?): Result<Any?> {
        val problem = failure ?: BUFFERS.peekFailure(result) ?: return Result.success(result)
        val closed = problem is ClosedChannelException || problem is RejectedExecutionException
        // A loop that closes fails its operations. To its own coroutines, that is a cancellation.
        if (closed && context.ringDispatcher?.isClosed == true) job?.cancel(runtimeClosed())
        if (isCancelled && (closed || problem is CancellationException)) return Result.failure(cancellation())
        problem.addFramesOf(caller)
        return if (failure != null) Result.failure(failure) else Result.success(result)
    }

    private fun cancellation(): CancellationException = checkNotNull(job).cancellation()

    companion object {
        const val IDLE = 0
        const val CLAIMED = 1
        const val SUSPENDED = 2
        const val FINISHED_EARLY = 3
        const val SPENT = 4

        private val BUFFERS = Lending.of(IoBuffer::class.java)
        private val BUFFER_COLLECTED = ReferenceQueue<IoBuffer>()

        /** Returns a claimed bridge for the coroutine, kept with the buffer if that is owned. */
        fun of(buffer: IoBuffer, context: CoroutineContext): Bridge {
            val kept = BUFFERS.attachment(buffer) as Bridge?
            return if (kept != null && kept.context === context && kept.claim()) kept else attach(buffer, context)
        }

        private fun attach(buffer: IoBuffer, context: CoroutineContext): Bridge {
            while (true) (BUFFER_COLLECTED.poll() as Bridge? ?: break).detached()
            val pinned = (context[ContinuationInterceptor] as? PinnedDispatcher)?.takeIf { it.tasks.isLocal }
            val bridge = pinned?.let { PinnedBridge(context, it, buffer) } ?: AtomicBridge(context, buffer = buffer)
            return bridge.also { if (!BUFFERS.attach(buffer, it)) it.detached() }
        }
    }
}
