package dev.ringlet.ktor.connection

import dev.ringlet.EventLoop
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.ktor.channel.checkNotBlockingLoop
import kotlinx.coroutines.CancellableContinuation
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.suspendCancellableCoroutine
import kotlinx.coroutines.withContext
import java.util.concurrent.RejectedExecutionException
import kotlin.coroutines.resume

/** The way from any thread to a connection's state, which only its loop may touch. */
internal class LoopGate(val loop: EventLoop) {
    val dispatcher: CoroutineDispatcher = loop.dispatcher

    private val waiters = ArrayList<CancellableContinuation<Unit>>(0)

    /**
     * Runs [step] on the loop until it returns true: at once, and again after each [wake]. On the loop, a step that
     * succeeds at once does not suspend. Once this has returned or thrown, [step] runs no more.
     */
    suspend fun await(step: () -> Boolean) {
        if (!(loop.inEventLoop() && step())) retry(step)
    }

    /** Runs [action] on the loop, at once if this is the loop. */
    fun run(action: Runnable) = if (loop.inEventLoop()) action.run() else post(action)

    fun post(action: Runnable) {
        try {
            loop.execute(action)
        } catch (_: RejectedExecutionException) {
            // The runtime has closed, and the connection with it.
        }
    }

    /** Makes the waiting steps run again, each in a task of its own. */
    fun wake() {
        if (waiters.isEmpty()) return
        for (waiter in waiters) waiter.resume(Unit)
        waiters.clear()
    }

    private suspend fun retry(step: () -> Boolean) {
        checkNotBlockingLoop()
        withContext(dispatcher) {
            while (!step()) {
                waiters.removeAll { it.isCancelled }
                suspendCancellableCoroutine { waiters.add(it) }
            }
        }
    }
}
