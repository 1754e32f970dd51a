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
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.jvm.internal.CoroutineStackFrame
import kotlin.coroutines.resume

/** A dispatcher whose delays and timeouts run on a loop's wheel. */
internal abstract class WheelDispatcher :
    CoroutineDispatcher(),
    Delay {
    abstract val runtime: RingRuntime

    /** Whether a timer's task may go straight on into the coroutine. */
    open val resumesInPlace: Boolean get() = true

    /** The loop that the calling coroutine runs on, or null if the runtime has none left. */
    abstract fun homeLoop(): Loop?

    /** Queues a coroutine that yields, or returns false to have it dispatched as usual. */
    abstract fun standAside(block: Runnable): Boolean

    final override fun dispatchYield(context: CoroutineContext, block: Runnable) {
        if (!standAside(block)) dispatch(context, block)
    }

    final override fun scheduleResumeAfterDelay(timeMillis: Long, continuation: CancellableContinuation<Unit>) {
        val loop = homeLoop() ?: return continuation.cancelForClose()
        val timer = Resumption(loop, continuation)
        timer.start(TimeUnit.MILLISECONDS.toNanos(timeMillis))
        continuation.invokeOnCancellation(timer)
    }

    final override fun invokeOnTimeout(timeMillis: Long, block: Runnable, context: CoroutineContext): DisposableHandle {
        val loop = homeLoop() ?: return DisposableHandle {}.also { context.cancel(runtimeClosed()) }
        return Timeout(loop, block, context).apply { start(TimeUnit.MILLISECONDS.toNanos(timeMillis)) }
    }

    private inner class Resumption(loop: Loop, private val continuation: CancellableContinuation<Unit>) :
        LoopTimer(loop),
        CompletionHandler {
        override fun fire() = with(continuation) { if (resumesInPlace) resumeUndispatched(Unit) else resume(Unit) }

        override fun abort() = continuation.cancelForClose()

        override fun invoke(cause: Throwable?) = cancelTimer()
    }

    private class Timeout(loop: Loop, private val block: Runnable, private val context: CoroutineContext) :
        LoopTimer(loop),
        DisposableHandle {
        override fun fire() = block.run()

        override fun abort() = context.cancel(runtimeClosed())

        override fun dispose() = cancelTimer()
    }
}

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

internal fun Job.cancellation(): CancellationException = getCancellationException()
