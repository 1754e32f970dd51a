package dev.ringlet.ktor.call

import dev.ringlet.coroutines.RingIO
import io.ktor.http.content.MultiPartData
import io.ktor.server.request.ApplicationReceivePipeline
import kotlinx.coroutines.CancellableContinuation
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Delay
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.DisposableHandle
import kotlinx.coroutines.InternalCoroutinesApi
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.yield
import java.io.InputStream
import kotlin.coroutines.ContinuationInterceptor
import kotlin.coroutines.CoroutineContext

/** Runs one call on its connection's loop, until the call is handed something that blocks. Any thread may use it. */
@OptIn(InternalCoroutinesApi::class)
internal class CallDispatcher(private val loop: CoroutineDispatcher) :
    CoroutineDispatcher(),
    Delay {
    @Volatile
    private var hasLeftLoop = false

    private val target: CoroutineDispatcher get() = if (hasLeftLoop) Dispatchers.RingIO else loop

    override fun dispatch(context: CoroutineContext, block: Runnable) = target.dispatch(context, block)

    override fun scheduleResumeAfterDelay(timeMillis: Long, continuation: CancellableContinuation<Unit>) =
        (loop as Delay).scheduleResumeAfterDelay(timeMillis, continuation)

    override fun invokeOnTimeout(timeMillis: Long, block: Runnable, context: CoroutineContext): DisposableHandle =
        (loop as Delay).invokeOnTimeout(timeMillis, block, context)

    override fun toString(): String = target.toString()

    /** Moves the calling coroutine, and from their next suspension the call's others, to [Dispatchers.RingIO]. */
    suspend fun leaveLoop() {
        hasLeftLoop = true
        yield()
    }
}

/**
 * Takes a call off its loop when it receives a stream, or parts that it can read as streams. Reading those blocks until
 * the loop brings more bytes, which it could never do from under the reader.
 */
internal fun ApplicationReceivePipeline.leaveLoopForBlockingBodies() = intercept(ApplicationReceivePipeline.After) {
    if (it is InputStream || it is MultiPartData) {
        (currentCoroutineContext()[ContinuationInterceptor] as? CallDispatcher)?.leaveLoop()
    }
}
