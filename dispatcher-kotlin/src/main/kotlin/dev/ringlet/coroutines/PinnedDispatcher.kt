package dev.ringlet.coroutines

import dev.ringlet.RingRuntime
import dev.ringlet.loop.Loop
import dev.ringlet.loop.RunQueue
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.cancel
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.EmptyCoroutineContext

/** Runs everything on one loop. */
internal class PinnedDispatcher(private val loop: Loop, override val runtime: RingRuntime) : WheelDispatcher() {
    val tasks: RunQueue = loop.tasks

    // One at a time even then, since these coroutines may share state. The loop refuses tasks before it has run its
    // last ones, so the first thing to do is to wait for those.
    private val afterClose by lazy {
        Dispatchers.IO.limitedParallelism(1).apply {
            dispatch(EmptyCoroutineContext) { loop.live().lifecycle().ended().join() }
        }
    }

    override fun homeLoop(): Loop = loop

    override fun dispatch(context: CoroutineContext, block: Runnable) {
        if (!tasks.addIfLocal(block) && !loop.postFor(context, block)) afterClose.dispatch(context, block)
    }

    override fun standAside(block: Runnable): Boolean = tasks.yieldIfLocal(block)

    override fun limited(parallelism: Int, name: String): CoroutineDispatcher = this

    override fun toString(): String = loop.toString()
}

internal val Loop.isShutdown: Boolean get() = live().lifecycle().isShutdown

/**
 * Queues a coroutine's task. As the stock executor dispatchers do, it cancels the coroutine if the loop is shut down.
 * Returns false if the loop is gone, so that the task must run elsewhere.
 */
internal fun Loop.postFor(context: CoroutineContext, block: Runnable): Boolean {
    if (tasks.addIfLocal(block)) return true
    if (isShutdown) context.cancel(runtimeClosed())
    val isPosted = if (isBlockingCallEnding()) postResult(block) else post(block)
    if (!isPosted) context.cancel(runtimeClosed())
    return isPosted
}

internal fun runtimeClosed(): CancellationException = CancellationException("The coroutine's event loop was closed")
