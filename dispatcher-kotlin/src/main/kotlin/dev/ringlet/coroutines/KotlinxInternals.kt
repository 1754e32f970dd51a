// Every use of kotlinx.coroutines' internal and experimental API is in this file.
@file:OptIn(InternalCoroutinesApi::class, ExperimentalCoroutinesApi::class, DelicateCoroutinesApi::class)

package dev.ringlet.coroutines

import dev.ringlet.RingRuntime
import dev.ringlet.loop.Loop
import dev.ringlet.loop.LoopTimer
import kotlinx.coroutines.CancellableContinuation
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CompletionHandler
import kotlinx.coroutines.CopyableThreadContextElement
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Delay
import kotlinx.coroutines.DelicateCoroutinesApi
import kotlinx.coroutines.DisposableHandle
import kotlinx.coroutines.ExperimentalCoroutinesApi
import kotlinx.coroutines.InternalCoroutinesApi
import kotlinx.coroutines.Job
import kotlinx.coroutines.cancel
import java.util.concurrent.TimeUnit
import kotlin.coroutines.ContinuationInterceptor
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.jvm.internal.CoroutineStackFrame
import kotlin.coroutines.resume

/** A dispatcher that makes its own `limitedParallelism` views, on every version of kotlinx.coroutines. */
internal abstract class DispatcherWithViews : CoroutineDispatcher() {
    protected abstract fun newView(parallelism: Int, name: String?): CoroutineDispatcher

    protected fun nameOfView(parallelism: Int, name: String?): String = name ?: "$this.limitedParallelism($parallelism)"

    final override fun limitedParallelism(parallelism: Int): CoroutineDispatcher = limitedParallelism(parallelism, null)

    /** From kotlinx.coroutines 1.9 on, this overrides the library's function. */
    fun limitedParallelism(parallelism: Int, name: String?): CoroutineDispatcher {
        require(parallelism >= 1) { "parallelism must be at least 1, but is $parallelism" }
        return newView(parallelism, name)
    }
}

/** A dispatcher whose delays and timeouts run on a loop's wheel. */
internal abstract class WheelDispatcher :
    DispatcherWithViews(),
    Delay {
    abstract val runtime: RingRuntime

    /** Whether a coroutine may go on at any loop, so that its timers and blocking calls need not wait for this one. */
    open val movesCoroutines: Boolean get() = false

    /** Whether the coroutine's loop is shut down, or all that it could run on are. */
    open val isClosed: Boolean get() = homeLoop()?.isShutdown == true

    /** The loop that the calling coroutine runs on, or null if the runtime has none left. */
    abstract fun homeLoop(): Loop?

    /** Queues a coroutine that yields, or returns false to have it dispatched as usual. */
    abstract fun standAside(block: Runnable): Boolean

    /** Whether a timer that is running on [loop] may go straight on into the coroutine. */
    open fun resumesInPlace(loop: Loop): Boolean = true

    /** Resumes a coroutine that a timer may not go straight on into. */
    open fun resumeFromTimer(loop: Loop, resume: Runnable) = loop.runWithItsTask(resume)

    protected abstract fun limited(parallelism: Int, name: String): CoroutineDispatcher

    final override fun newView(parallelism: Int, name: String?): CoroutineDispatcher =
        limited(parallelism, nameOfView(parallelism, name))

    final override fun dispatchYield(context: CoroutineContext, block: Runnable) {
        if (!standAside(block)) dispatch(context, block)
    }

    final override fun scheduleResumeAfterDelay(timeMillis: Long, continuation: CancellableContinuation<Unit>) {
        val loop = homeLoop() ?: return continuation.cancelForClose()
        val timer = Resumption(loop, timeMillis, continuation)
        timer.start(TimeUnit.MILLISECONDS.toNanos(timeMillis))
        continuation.invokeOnCancellation(timer)
    }

    final override fun invokeOnTimeout(timeMillis: Long, block: Runnable, context: CoroutineContext): DisposableHandle {
        val loop = homeLoop() ?: return DisposableHandle {}.also { context.cancel(runtimeClosed()) }
        return Timeout(loop, timeMillis, block, context).apply { start(TimeUnit.MILLISECONDS.toNanos(timeMillis)) }
    }

    private abstract inner class CoroutineTimer(loop: Loop, timeMillis: Long) : LoopTimer(loop) {
        private val exact = timeMillis <= MAX_EXACT_MILLIS

        abstract fun cancelForClose()

        final override fun isExact() = exact

        final override fun abort() {
            val other = if (movesCoroutines) loop.group().pick() else null
            if (other != null) restartOn(other) else cancelForClose()
        }
    }

    private inner class Resumption(
        loop: Loop,
        timeMillis: Long,
        private val continuation: CancellableContinuation<Unit>,
    ) : CoroutineTimer(loop, timeMillis),
        CompletionHandler,
        Runnable {
        override fun firesAnywhere() = movesCoroutines

        override fun fire() {
            val here = Loop.current() ?: return run()
            // Another dispatcher, which wraps this one, must see the resumption.
            if (continuation.context[ContinuationInterceptor] === this@WheelDispatcher && resumesInPlace(here)) {
                with(continuation) { resumeUndispatched(Unit) }
            } else {
                resumeFromTimer(here, this)
            }
        }

        override fun run() = continuation.resume(Unit)

        override fun cancelForClose() = continuation.cancelForClose()

        override fun invoke(cause: Throwable?) = cancelTimer()
    }

    private inner class Timeout(
        loop: Loop,
        timeMillis: Long,
        private val block: Runnable,
        private val context: CoroutineContext,
    ) : CoroutineTimer(loop, timeMillis),
        DisposableHandle {
        override fun firesAnywhere() = true

        override fun fire() {
            val expiry = Expiry(loop.group(), context[Job], block)
            val here = Loop.current()
            if (here == null) expiry.run() else resumeFromTimer(here, expiry)
        }

        override fun cancelForClose() = context.cancel(runtimeClosed())

        override fun dispose() = cancelTimer()
    }
}

// Beyond this, a millisecond more or less is within 1%. The delays case of the scheduler benchmark pays for it.
private const val MAX_EXACT_MILLIS = 100

// The continuation too, since the context may have no job that could pass the cancel on.
private fun CancellableContinuation<*>.cancelForClose() {
    val cause = runtimeClosed()
    context.cancel(cause)
    cancel(cause)
}

/** A dispatcher of which each coroutine gets a copy of its own, and which hears whenever that coroutine runs. */
internal abstract class PerCoroutineDispatcher :
    WheelDispatcher(),
    CopyableThreadContextElement<Unit> {
    /** [replaced] is the dispatcher of the enclosing context, if a builder was given this one in its place. */
    abstract fun copy(replaced: PerCoroutineDispatcher?): PerCoroutineDispatcher

    abstract fun aboutToRun()

    final override fun copyForChild(): CopyableThreadContextElement<Unit> = copy(null)

    final override fun mergeForChild(overwritingElement: CoroutineContext.Element): CoroutineContext =
        (overwritingElement as? PerCoroutineDispatcher)?.copy(this) ?: overwritingElement

    final override fun updateThreadContext(context: CoroutineContext) = aboutToRun()

    final override fun restoreThreadContext(context: CoroutineContext, oldState: Unit) = Unit
}

/** Calls [handler] as soon as the job is cancelled, not only when its children have ended, or when it completes. */
internal fun Job.onCancelling(handler: CompletionHandler): DisposableHandle =
    invokeOnCompletion(onCancelling = true, invokeImmediately = true, handler = handler)

/** Whether this is the job of a block such as `withContext`'s, which its caller waits for, and not of a new coroutine. */
internal val Job.isScoped: Boolean get() = this is CoroutineStackFrame

/** This job if it is [scoped][isScoped], and the scoped jobs directly around it. */
internal fun Job.scopes(): Sequence<Job> = generateSequence(this) { it.parent }.takeWhile { it.isScoped }

/** The last of [scopes]. */
internal tailrec fun Job.outermostScope(): Job {
    val outer = parent
    return if (outer == null || !outer.isScoped) this else outer.outermostScope()
}

internal fun Job.cancellation(): CancellationException = getCancellationException()
