package dev.ringlet.bench.micro

import kotlinx.coroutines.CancellableContinuation
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Delay
import kotlinx.coroutines.DisposableHandle
import kotlinx.coroutines.InternalCoroutinesApi
import kotlin.coroutines.CoroutineContext

/** The least that a dispatcher can do: a queue for one thread, with no I/O, and timeouts that never fire. */
@OptIn(InternalCoroutinesApi::class)
internal class BareQueue :
    CoroutineDispatcher(),
    Delay {
    private val tasks = java.util.ArrayDeque<Runnable>()

    fun drain() {
        while (true) (tasks.poll() ?: return).run()
    }

    override fun dispatch(context: CoroutineContext, block: Runnable) = tasks.addLast(block)

    override fun invokeOnTimeout(timeMillis: Long, block: Runnable, context: CoroutineContext) = NEVER_FIRES

    override fun scheduleResumeAfterDelay(timeMillis: Long, continuation: CancellableContinuation<Unit>) =
        throw UnsupportedOperationException("the bare queue has no timers")

    private companion object {
        val NEVER_FIRES = DisposableHandle {}
    }
}
