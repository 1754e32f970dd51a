package dev.ringlet.coroutines

import dev.ringlet.EventLoop
import dev.ringlet.RingRuntime
import dev.ringlet.io.Completion
import dev.ringlet.io.Operation
import dev.ringlet.io.internal.AnyThread
import dev.ringlet.loop.Loop
import dev.ringlet.loop.LoopGroup
import dev.ringlet.loop.Placement
import dev.ringlet.loop.op.BlockingCall
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.ThreadContextElement
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.currentCoroutineContext
import kotlin.coroutines.CoroutineContext
import kotlin.time.Duration
import kotlin.time.toJavaDuration

/**
 * Runs a call that must block on the runtime's bounded blocking pool. A cancel interrupts it, and waits until it has
 * returned. The call sees the caller's thread-context elements, such as the MDC. See [EventLoop.submitBlocking].
 */
public suspend fun <T> callBlocking(call: () -> T): T {
    val context = currentCoroutineContext()
    val elements = context.fold(emptyList<ThreadContextElement<*>>()) { found, element ->
        if (element is ThreadContextElement<*> && element !is WheelDispatcher) found + element else found
    }
    // As in kotlinx.coroutines, the first element is applied first.
    val work = elements.foldRight(call) { element, inner -> element.around(inner, context) }
    return onCallersLoop { loop, done ->
        if (loop.inEventLoop() && AnyThread.mayComplete(done)) {
            BlockingCall.submitDirect(Loop.unwrap(loop), work, done)
        } else {
            loop.submitBlocking(work, done)
        }
    }
}

private fun <S, T> ThreadContextElement<S>.around(call: () -> T, context: CoroutineContext): () -> T = {
    val before = updateThreadContext(context)
    try {
        call()
    } finally {
        restoreThreadContext(context, before)
    }
}

/**
 * Runs [block] pinned to each loop, and returns the results in the order of [RingRuntime.loops]. A cancel, or a failure
 * of one, cancels the rest.
 */
public suspend fun <T> RingRuntime.onEveryLoop(block: suspend CoroutineScope.(EventLoop) -> T): List<T> =
    coroutineScope {
        loops().ifEmpty { listOf(next()) }.map { loop -> async(loop.dispatcher) { block(loop) } }.awaitAll()
    }

/**
 * Ends a loop's thread, and returns when another loop has taken over its coroutines and sockets. It cannot be cancelled.
 * See [RingRuntime.submitRetireLoop].
 */
public suspend fun RingRuntime.retireLoop(loop: EventLoop): Unit = awaitRegardless { submitRetireLoop(loop, it) }

/**
 * Stops the runtime's servers, gives their handlers [grace] to finish, and closes the runtime. It returns within a second
 * after the grace, and cannot be cancelled. A caller on one of the runtime's own dispatchers is cancelled by the close, and
 * goes on off the loops until it next suspends. See [RingRuntime.submitShutdown].
 */
public suspend fun RingRuntime.awaitShutdown(grace: Duration): Unit =
    awaitRegardless { submitShutdown(grace.toJavaDuration(), it) }

internal suspend fun <T> onCallersLoop(submit: (EventLoop, Completion<T>) -> Operation<T>): T {
    val context = currentCoroutineContext()
    return awaitOperation { done ->
        val loop = context.ownLoop()
        if (loop != null) {
            submit(loop.facade() as EventLoop, done)
        } else {
            Placement.submit(Loop.unwrap(context.runtime().next()), { submit(it.facade() as EventLoop, done) }, done)
        }
    }
}

/** The loop for the coroutine's new sockets and files, or null if it is off the loops and bound to none. */
internal fun CoroutineContext.ownLoop(): Loop? {
    val dispatcher = ringDispatcher
    val current = Loop.current()
    // A balanced coroutine that was started undispatched runs on its caller's thread.
    if (dispatcher?.movesCoroutines == true && current?.group() !== LoopGroup.unwrap(dispatcher.runtime)) return null
    return dispatcher?.homeLoop()?.live() ?: current?.let { if (isInRunBlocking) it.group().standInFor(it) else it }
}
