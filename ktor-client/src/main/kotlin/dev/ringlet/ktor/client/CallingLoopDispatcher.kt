package dev.ringlet.ktor.client

import dev.ringlet.EventLoop
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.http.HttpClient
import dev.ringlet.io.Operation
import kotlinx.coroutines.CancellableContinuation
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Delay
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.DisposableHandle
import kotlinx.coroutines.InternalCoroutinesApi
import kotlinx.coroutines.cancel
import kotlinx.coroutines.currentCoroutineContext
import java.util.concurrent.RejectedExecutionException
import kotlin.coroutines.ContinuationInterceptor
import kotlin.coroutines.CoroutineContext

/**
 * Runs a coroutine on the loop that starts or resumes it, or on a free loop of the client if another thread does. Ktor gives all
 * of a client's calls one dispatcher, and a sticky one would let an idle loop take a call from its handler's.
 */
@OptIn(InternalCoroutinesApi::class)
internal class CallingLoopDispatcher(private val client: HttpClient) :
    CoroutineDispatcher(),
    Delay {
    override fun dispatch(context: CoroutineContext, block: Runnable) {
        val loop = loopFor(context) ?: return Dispatchers.IO.dispatch(context, block)
        if (loop.inEventLoop()) return loop.dispatcher.dispatch(context, block)
        val start = { free: EventLoop -> Operation.finished<Unit>().also { free.dispatcher.dispatch(context, block) } }
        loop.submitWhereFree(start) { _: Unit?, _: Throwable? -> Dispatchers.IO.dispatch(context, block) }
    }

    // Without a loop the coroutine has been cancelled, which ends its wait.
    override fun scheduleResumeAfterDelay(timeMillis: Long, continuation: CancellableContinuation<Unit>) {
        (loopFor(continuation.context)?.dispatcher as Delay?)?.scheduleResumeAfterDelay(timeMillis, continuation)
    }

    override fun invokeOnTimeout(timeMillis: Long, block: Runnable, context: CoroutineContext): DisposableHandle =
        (loopFor(context)?.dispatcher as Delay?)?.invokeOnTimeout(timeMillis, block, context) ?: DisposableHandle {}

    override fun toString(): String = "RingletClient"

    private fun loopFor(context: CoroutineContext): EventLoop? = try {
        client.loop()
    } catch (closed: RejectedExecutionException) {
        context.cancel(CancellationException("The client's runtime was closed", closed))
        null
    }
}

/** Throws inside `runBlocking` on a loop, since the call needs that loop. No public API tells that dispatcher apart. */
internal suspend fun checkNotBlockingLoop() {
    val dispatcher = currentCoroutineContext()[ContinuationInterceptor] ?: return
    check(dispatcher.javaClass.name != "kotlinx.coroutines.BlockingEventLoop" || EventLoop.current() == null) {
        "Blocking on an HTTP call would stop ${Thread.currentThread().name}: suspend, or move to Dispatchers.RingIO"
    }
}
